"""The facts: schema, distributions, data files and examples."""
