"""Several experimental arms against one control. Everything here is one-sided."""
