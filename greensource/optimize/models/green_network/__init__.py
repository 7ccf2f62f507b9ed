"""The green supply network of Ma and Du (2018)."""
