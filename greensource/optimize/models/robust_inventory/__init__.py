"""Robust ordering from several suppliers under a carbon regime."""
