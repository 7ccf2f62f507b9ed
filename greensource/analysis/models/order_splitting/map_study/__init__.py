"""Which schedule wins as demand and lead times vary more: the parts of `schedule_map`."""
