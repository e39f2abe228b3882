"""The command line: parse, call one function, present.

Commands import what they need when they run, so that `--help` answers at once.
"""

from trialwatch.cli.app import main

__all__ = ["main"]
