"""The reference cases, and how a result is held against one."""

from trialwatch.qualification.checks import mismatches
from trialwatch.qualification.reference import cases

__all__ = ["CASES", "mismatches"]

CASES = cases()
