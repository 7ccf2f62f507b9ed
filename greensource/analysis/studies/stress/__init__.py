"""Stress tests: standard shocks, breaking points, sensitivity and worst cases."""
