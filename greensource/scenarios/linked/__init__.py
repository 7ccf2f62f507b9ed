"""Scenario keys that point at a user's file, or that come in another unit of time."""
