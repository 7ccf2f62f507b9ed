"""From the rows of a table to dated series."""
