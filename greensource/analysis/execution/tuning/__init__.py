"""What the models that tune a rule in the simulator have in common."""
