"""Bayesian rules for two arms: their tables in a protocol, and what they compute."""
