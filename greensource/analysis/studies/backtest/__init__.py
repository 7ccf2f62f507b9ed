"""Replaying policies on the history in a scenario's data files."""
