"""Keyed streams of random numbers, and the compiled loops that turn them into values."""
