"""From a scenario and a policy to outcomes: sample paths, engines and accounts."""
