"""The network model's front and report section, and its paper's results."""
