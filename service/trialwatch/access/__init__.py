"""Accounts, sign-ins and tokens: who someone is, and which roles they hold."""
