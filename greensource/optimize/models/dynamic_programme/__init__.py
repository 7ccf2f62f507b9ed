"""The exact optimum for one item, by dynamic programming, where the state is small."""
