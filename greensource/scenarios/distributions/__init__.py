"""The laws that a quantity can follow."""
