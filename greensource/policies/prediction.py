"""The earlier home of `greensource.policies.plan`. Outside models import from here."""

from greensource.policies.plan import Limit, Measure, Plan, Prediction, Promise, Series, Terms

__all__ = ["Limit", "Measure", "Plan", "Prediction", "Promise", "Series", "Terms"]
