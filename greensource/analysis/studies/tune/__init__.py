"""Choosing a policy's parameters by simulation."""
