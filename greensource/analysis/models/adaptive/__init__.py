"""`model = "adaptive"`: the adaptive rule, tuned in the compiled engine for any buyer."""
