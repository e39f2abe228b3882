"""What each audience is shown, as plain models. Whatever renders one computes no statistic.

Some of these models are stored as JSON, so a new field needs a default.
"""
