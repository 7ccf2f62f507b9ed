"""The standard test beds: how far a policy is from the best possible."""
