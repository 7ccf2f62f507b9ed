"""The events of one replication."""
