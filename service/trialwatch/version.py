"""The installed version, which every finding records."""

from importlib.metadata import version

VERSION = version("trialwatch")
