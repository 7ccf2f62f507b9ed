"""What a tuned model predicts: the means of these metrics, from simulating its rule."""

from greensource.policies.metrics import NET

PREDICTED = ("cost", "emissions", *NET.values(), "units_short", "fill_rate", "on_hand")
