"""Forecasts of many related series at once, as predictive distributions. Start at `forecast`."""
