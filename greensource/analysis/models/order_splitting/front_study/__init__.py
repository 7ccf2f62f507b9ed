"""The fronts of both schedules, predicted and simulated: the parts of `front`."""
