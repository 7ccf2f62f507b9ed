"""Experiments, statistics, comparisons, figures and reports."""
