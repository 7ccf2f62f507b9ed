"""The results of the closed-loop paper."""
