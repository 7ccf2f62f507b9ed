"""One folder for each kind of experiment that a user can ask for."""
