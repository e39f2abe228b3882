"""The columns of a feed, and what a reader needs to know of the trial."""

from dataclasses import dataclass, field
from typing import Self

from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import Reading

SUBJECT_ID = "subject_id"
FOLLOW_UP_DATES = ("event_on", "outcome_on", "dropout_on", "last_seen_on", "reported_on")
DATES = ("enrolled_on", "randomized_on", *FOLLOW_UP_DATES)
OF_AN_EVENT = ("event_on", "event_status", "reported_on")
# An end of follow-up with a flag, which some files have in place of event_on and last_seen_on.
FLAGGED = ("ended_on", "event", "censored")

# Other titles that can mean only one thing.
ALIASES = {
    SUBJECT_ID: ("USUBJID",),
    "site": ("SITEID",),
    "randomized_on": ("randomised_on", "RANDDT"),
    "reported_on": ("event_reported_on",),
    "arm": ("TRT01P", "TRTP"),
}


@dataclass(frozen=True)
class Layout:
    strata: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def of(cls, protocol: Protocol, options: Reading | None = None) -> Self:
        reading = protocol.feed.overridden_by(options or Reading())
        return cls(protocol.endpoint.strata, protocol.arms, reading)

    @classmethod
    def for_codes(cls, protocol: Protocol, options: Reading | None = None) -> Self:
        """Codes come in a file of their own, so the feed's sheet is not theirs."""
        reading = protocol.feed.model_copy(update={"sheet": None})
        return cls(
            protocol.endpoint.strata, protocol.arms, reading.overridden_by(options or Reading())
        )

    @property
    def dates(self) -> tuple[str, ...]:
        return tuple(name for name in DATES if name != "outcome_on")

    @property
    def labels(self) -> tuple[str, ...]:
        return ("site", *self.strata)

    @property
    def names(self) -> tuple[str, ...]:
        """Of all the columns that are kept."""
        return tuple(dict.fromkeys([*self.dates, "event_status", *self.labels]))
