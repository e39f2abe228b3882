"""Checking the installed copy, for an auditor. It touches no database of the installation."""
