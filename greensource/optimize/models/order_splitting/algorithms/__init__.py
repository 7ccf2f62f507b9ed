"""The searches for the best plan and for the Pareto front."""
