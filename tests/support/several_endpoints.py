"""Protocols that name their endpoints, and small files for them."""

from pathlib import Path

UDCA_ADTTE = Path(__file__).parents[1] / "data/udca/adtte.csv"
UDCA = """
id = "t"
arms = ["placebo", "udca"]
[endpoints.FAIL]
kind = "survival"
[endpoints.HISTO]
kind = "survival"
[design]
efficacy = "spending-obrien-fleming"
[hypotheses.FAIL]
alpha = 0.025
planned = 100
[[looks]]
events = { FAIL = 100 }
"""
# The same two subjects, in each shape.
ADTTE = """USUBJID,PARAMCD,STARTDT,ADT,CNSR
S1,PFS,2024-01-10,2024-03-01,0
S1,OS,2024-01-10,2024-06-01,0
S2,PFS,2024-01-20,2024-04-15,1
S2,OS,2024-01-20,2024-09-30,1
"""
FLAT = """subject_id,randomized_on,pfs_ended_on,pfs_event,os_ended_on,os_censored
S1,2024-01-10,2024-03-01,1,2024-06-01,0
S2,2024-01-20,2024-04-15,0,2024-09-30,1
"""


def lung(rest=""):
    """A protocol with the endpoints pfs and os, and any further tables."""
    return f"""
id = "t"
arms = ["control", "active"]
[endpoints.pfs]
kind = "survival"
includes = ["os"]
[endpoints.os]
kind = "survival"
[design]
efficacy = "spending-obrien-fleming"
[hypotheses.os]
alpha = 0.025
planned = 100
[[looks]]
events = {{ os = 100 }}
{rest}
"""
