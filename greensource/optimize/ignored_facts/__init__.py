"""Warnings for the facts that a scenario states and a model has not declared."""
