"""Calculators for callers over HTTP, each in a process of its own that has a budget.

The server's side is `pool`, the other side is `worker`, and `exchange` is what they agree on.
"""
