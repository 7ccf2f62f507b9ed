"""The unit of a fiscal year that has thirteen periods."""

FOUR_WEEKS = "four-week period"
