"""Blinded monitoring: all that follows from the design and the feed, with no treatment codes.

Nothing here can reach the codes.
"""
