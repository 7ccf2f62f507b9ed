"""The simulator for a single buyer: sample paths, engines and accounts."""
