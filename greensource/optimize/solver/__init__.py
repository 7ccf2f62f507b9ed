"""Solving a formulation with HiGHS."""
