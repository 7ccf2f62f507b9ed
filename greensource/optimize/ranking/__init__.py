"""Supplier shares by AHP, and scores by TOPSIS."""
