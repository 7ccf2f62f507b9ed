"""The Python files behind a user's policy: read once for a run, and sent wherever it goes."""
