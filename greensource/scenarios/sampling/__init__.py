"""Drawing sample paths from keyed random streams."""
