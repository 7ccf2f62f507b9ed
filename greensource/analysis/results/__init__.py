"""What runs and studies return, and the folders that hold it."""
