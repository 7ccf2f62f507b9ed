"""The goal-allocation model's report section, and its paper's results."""
