"""Whole trials, simulated in batches. This package is internal; use `trialwatch simulate`.

Arrays have a row for each trial. Where they have a column for each subject, those are in order of
entry. Time is in days from the start of enrollment.

From `inputs`, `subjects` draws the subjects and `trials` takes them through the design's looks,
analyzing a `data_cut` at each. `characteristics` says what is measured of a finished trial, and
`chunks` divides a long simulation among workers.
"""
