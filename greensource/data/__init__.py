"""Reading users' data files. Nothing here knows of scenarios."""
