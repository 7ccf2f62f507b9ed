"""Drawing the sample paths of checked facts, for planners and the simulator alike."""
