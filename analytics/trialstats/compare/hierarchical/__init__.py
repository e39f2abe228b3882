"""Outcomes in an order of priority, on which subjects are compared in pairs."""
