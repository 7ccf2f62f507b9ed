"""From a scenario to a policy and its prediction."""
