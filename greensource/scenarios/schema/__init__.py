"""The tables of a scenario file, and the checks that span them."""
