"""Adverse events: reading a list of them, and keeping them in their subjects' records."""
