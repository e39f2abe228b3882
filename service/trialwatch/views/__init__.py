"""What each audience is shown, as data only. `reports` has the words, tables and charts.

Whatever renders a view computes no statistic. Many of these models are stored or published as JSON,
so a field keeps its name, and a new one needs a default.
"""
