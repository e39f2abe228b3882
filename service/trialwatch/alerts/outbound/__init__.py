"""Requests to addresses that a protocol names."""
