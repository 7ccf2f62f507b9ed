"""The results of the robust-inventory paper."""
