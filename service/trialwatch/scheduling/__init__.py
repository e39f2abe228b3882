"""Unattended work: a trial's round and night, the ticker that finds them due, and who does them."""
