"""The reference cases, and how a result is held against one."""

from trialwatch.admin.qualification.checks import mismatches
from trialwatch.admin.qualification.reference import cases

__all__ = ["CASES", "mismatches"]

CASES = cases()
