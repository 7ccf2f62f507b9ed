"""Fronts of two aims, and for a buyer what less carbon costs."""
