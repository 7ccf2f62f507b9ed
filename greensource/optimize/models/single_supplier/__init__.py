"""The baseline that buys from the best single supplier."""
