"""Unattended work: the ticker that finds jobs due, and the workers that do them.

A trial's main job is its round: its sources, its cycle, its nightly work and its reports.
"""
