"""A testbed for green sourcing and inventory policies."""
