"""Simulating a design with [[looks]]: whole trials, each on a calendar of its own.

`cells` and `truth` turn the plan into a model of the data. `calendar` finds each trial's analyses,
`trials` has the design decide at them, and `figures` sums up what came of it.
"""
