"""The baseline that is tuned by simulation."""
