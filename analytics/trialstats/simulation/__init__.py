"""Whole trials, in batches. This package is internal: `trialwatch simulate` is the way in.

Arrays have a row for each trial. Where they have a column for each subject, those are in order of
entry. Time is in days from the start of enrollment.
"""
