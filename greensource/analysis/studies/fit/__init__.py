"""Fitting a law to a data file, and showing how well it fits."""
