"""Runs the command line, for `python -m trialwatch`."""

from trialwatch.cli import main

main()
