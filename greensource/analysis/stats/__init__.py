"""Estimates with intervals, and the summary tables made from them."""
