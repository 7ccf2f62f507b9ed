"""The main study: plan, simulate, and set outcome against prediction."""
