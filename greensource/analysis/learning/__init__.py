"""A buyer as a Gymnasium environment, and a trained agent as a policy."""
