"""What the readers of all data sets share: finding columns, and parsing and checking cells."""
