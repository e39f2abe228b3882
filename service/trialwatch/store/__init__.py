"""The database: tables, transactions, snapshots and the audit trail.

What is sealed (encrypted) arrives here as bytes.
"""
