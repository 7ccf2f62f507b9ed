"""Sequential splitting against sequential delivery, predicted and simulated."""
