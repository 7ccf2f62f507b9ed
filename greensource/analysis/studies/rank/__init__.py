"""Ranking suppliers by AHP and TOPSIS."""
