"""Unattended work: a trial's round, its night, and the ticker that starts them."""
