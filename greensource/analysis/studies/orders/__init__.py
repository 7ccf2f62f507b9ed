"""The order sheet: what to order, from whom and why."""
