"""A scenario file: its schema, the laws of its quantities, and the data files that it points at.

From the bottom up: `fields` and `randomness` are the building blocks, `distributions` has the
laws, and `schema` the tables that hold them. `sampling` draws from checked facts, `fitting` finds
a law for a history, and `linked` writes out the keys that point at files. `scenario` joins them.
"""
