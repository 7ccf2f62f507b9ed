"""The data, findings and page of a network's front."""
