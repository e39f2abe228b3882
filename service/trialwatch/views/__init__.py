"""The data models of what each audience is shown. `reports` has the words, tables and charts.

Whatever renders a view computes no statistic. Many of these models are stored or published as JSON,
so a field keeps its name, and a new one needs a default.
"""
