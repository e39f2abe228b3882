"""The tests by which a design turns a trial's statistics into decisions. This package is internal.

A running trial and the simulator call the same objects. Arrays have a row for each trial, of
which the service has one, and a column for each experimental arm.

Start with `looks`, which holds what every test takes and returns, and `group_sequential`, whose
test the others inherit from.
"""
