"""Tests of times to an event for when hazards are not proportional, or events compete."""
