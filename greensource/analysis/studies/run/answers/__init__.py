"""The first screen of a run: a file for each of its four questions."""
