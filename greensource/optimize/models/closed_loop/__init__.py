"""The scenario-robust model of purchases, returns, trucks and allowance trades."""
