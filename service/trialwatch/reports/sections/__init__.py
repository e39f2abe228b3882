"""The sections of the reports. Each file holds one section's sentences, tables and charts.

A section has `report_blocks(view, context)`, which yields its blocks, or nothing if it has nothing
to show. If `trialwatch status` shows it too, it has a short form, `status_blocks(view)`, which
draws no chart. `registry.py` lists the sections in order.
"""
