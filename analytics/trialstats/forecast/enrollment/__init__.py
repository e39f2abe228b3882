"""When the subjects still to come will be randomized."""
