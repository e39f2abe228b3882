"""Randomized phase II trials."""
