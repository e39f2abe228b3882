"""Alerts: storing them in the outbox, and sending them by webhook and by email.

An *alert* holds all the *notices* of one *occasion*, such as an interim analysis. It has a
*delivery* for each recipient, which sends that recipient's notices as one *message* each.
"""
