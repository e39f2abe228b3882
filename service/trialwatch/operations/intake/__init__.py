"""Data coming in: extracts, single records, adverse events and treatment codes.

Each delivery is stored whole or not at all.
"""

from trialwatch.operations.intake.adverse_events import receive_adverse_events
from trialwatch.operations.intake.extracts import (
    accept_extract,
    confirm_held,
    discard_held,
    held_reason,
    ingest,
)
from trialwatch.operations.intake.single_records import receive_records
from trialwatch.operations.intake.treatment_codes import receive_codes

__all__ = [
    "accept_extract",
    "confirm_held",
    "discard_held",
    "held_reason",
    "ingest",
    "receive_adverse_events",
    "receive_codes",
    "receive_records",
]
