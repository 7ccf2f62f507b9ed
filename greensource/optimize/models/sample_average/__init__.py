"""The baseline schedule that is cheapest on average over sampled paths."""
