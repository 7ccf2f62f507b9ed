"""What a model adds that needs both the optimiser and the simulator."""
