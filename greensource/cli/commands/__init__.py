"""A function for each command. Its docstring and annotations are the command's help.

They import what is heavy only when they run, so that `--help` is quick.
"""
