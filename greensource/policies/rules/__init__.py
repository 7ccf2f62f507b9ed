"""The rules that a policy can follow, a file for each."""
