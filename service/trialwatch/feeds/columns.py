"""The columns of a feed, and what a reader needs to know of the trial."""

from dataclasses import dataclass, field
from typing import Self

from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import Reading

SUBJECT_ID = "subject_id"
FOLLOW_UP_DATES = ("event_on", "outcome_on", "dropout_on", "last_seen_on", "reported_on")
DATES = ("enrolled_on", "randomized_on", *FOLLOW_UP_DATES)
OF_AN_EVENT = ("event_on", "event_status", "reported_on")
ADVERSE_EVENTS = "adverse_events"  # the field of a record that their own feed fills
# An end of follow-up with a flag, which some files have in place of event_on and last_seen_on.
FLAGGED = ("ended_on", "event", "censored")

# Other titles that can mean only one thing.
ALIASES = {
    SUBJECT_ID: ("USUBJID",),
    "site": ("SITEID",),
    "randomized_on": ("randomised_on", "RANDDT"),
    "reported_on": ("event_reported_on",),
    "dropout_reason": ("DCSREAS", "DCDECOD"),
    "term": ("AEDECOD", "AETERM"),
    "date": ("ASTDT", "AESTDTC"),
    "serious": ("AESER",),
    "grade": ("AETOXGR", "ATOXGR", "AESEV"),
    "arm": ("TRT01P", "TRTP", "dose_level"),
}


@dataclass(frozen=True)
class Layout:
    strata: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()
    reading: Reading = field(default_factory=Reading)
    kind: str = "survival"
    covariates: tuple[str, ...] = ()
    reasons: bool = False  # why subjects left is kept only if the protocol has a use for it
    blinded: bool = True

    @classmethod
    def of(cls, protocol: Protocol, options: Reading | None = None) -> Self:
        endpoint, reading = protocol.endpoint, protocol.feed.overridden_by(options or Reading())
        reasons = bool(endpoint.suspect_dropouts)
        blinded = len(protocol.arms) > 1 and not protocol.open_label
        names = endpoint.strata, protocol.arms
        return cls(*names, reading, endpoint.kind, endpoint.covariates, reasons, blinded)

    @classmethod
    def for_other_files(cls, protocol: Protocol, options: Reading | None = None) -> Self:
        """Codes and adverse events have files of their own, so the feed's sheet is not theirs."""
        feed = protocol.feed.model_copy(update={"sheet": None})
        return cls.of(protocol.model_copy(update={"feed": feed}), options)

    @property
    def counted(self) -> str:
        """The column that looks are counted in."""
        return "event_on" if self.kind == "survival" else "outcome_on"

    @property
    def dates(self) -> tuple[str, ...]:
        unused = {"event_on", "outcome_on"} - {self.counted}
        return tuple(name for name in DATES if name not in unused)

    @property
    def labels(self) -> tuple[str, ...]:
        return ("site", *self.strata, *["dropout_reason"] * self.reasons)

    @property
    def names(self) -> tuple[str, ...]:
        """Of all the columns that are kept."""
        result = "event_status" if self.kind == "survival" else "outcome"
        return tuple(dict.fromkeys([*self.dates, result, *self.labels, *self.covariates]))
