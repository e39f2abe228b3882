"""The columns of a feed, and what a reader needs to know of the trial."""

from dataclasses import dataclass, field, replace
from typing import Self

from trialwatch.protocol import Protocol
from trialwatch.protocol.endpoint import RecordedAs
from trialwatch.protocol.feed import ReadingOptions

SUBJECT_ID = "subject_id"
FOLLOW_UP_DATES = ("event_on", "outcome_on", "dropout_on", "last_seen_on", "reported_on")
DATES = ("enrolled_on", "randomized_on", *FOLLOW_UP_DATES)
OF_AN_EVENT = ("event_on", "event_status", "reported_on")
# A record's flag is 0 only if some column could have recorded the subject's death.
DEATH_FLAG, DIED_ON = "death_flag", "died_on"
# The fields of a record that the list of adverse events fills. A listed death is a date.
ADVERSE_EVENTS, LISTED_DEATH = "adverse_events", "listed_death"
# An end of follow-up with a flag, which some files have in place of event_on and last_seen_on.
FLAGGED = ("ended_on", "event", "censored")

# The columns of the other files.
OF_RECORDS = ("key", "recorded_at", "retract")
OF_CODES = ("arm", "period")
OF_ADVERSE_EVENTS = ("term", "date", "serious", "grade", "fatal", "ae_outcome")

# Other titles that can mean only one thing.
ALIASES = {
    SUBJECT_ID: ("USUBJID",),
    "site": ("SITEID",),
    "randomized_on": ("randomised_on", "RANDDT"),
    "reported_on": ("event_reported_on",),
    "dropout_reason": ("DCSREAS", "DCDECOD"),
    "censored": ("CNSR",),
    DEATH_FLAG: ("DTHFL",),
    DIED_ON: ("DTHDT", "DTHDTC"),
    "fatal": ("AESDTH",),
    "ae_outcome": ("AEOUT", "outcome"),
    "term": ("AEDECOD", "AETERM"),
    "date": ("ASTDT", "AESTDTC"),
    "serious": ("AESER",),
    "grade": ("AETOXGR", "ATOXGR", "AESEV"),
    "arm": ("TRT01P", "TRTP", "dose_level"),
}


@dataclass(frozen=True)
class FeedLayout:
    strata: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    recorded_as: RecordedAs = "event"
    endpoint_kind: str = "survival"  # only for the wording of a message
    covariates: tuple[str, ...] = ()
    reasons: bool = False  # why subjects left is kept only if the protocol has a use for it
    blinded: bool = True
    options: ReadingOptions = field(
        default_factory=ReadingOptions
    )  # the part of `reading` for this delivery

    @classmethod
    def of(cls, protocol: Protocol, options: ReadingOptions | None = None) -> Self:
        """Return the layout of an extract, or of single records."""
        layout = cls._whole(protocol, options)
        others = {*OF_CODES, *OF_ADVERSE_EVENTS} - set(layout.names)
        return replace(layout, reading=layout.reading.without(others))

    @classmethod
    def for_other_files(cls, protocol: Protocol, options: ReadingOptions | None = None) -> Self:
        """Return the layout of codes or adverse events, without the feed's sheet and columns."""
        feed = protocol.feed.without(cls._whole(protocol, None).mappable)
        feed = feed.model_copy(update={"sheet": None})
        return cls._whole(protocol.model_copy(update={"feed": feed}), options)

    @classmethod
    def _whole(cls, protocol: Protocol, options: ReadingOptions | None) -> Self:
        (endpoint,) = protocol.endpoints  # a feed has the columns of one endpoint
        options = options or ReadingOptions()
        return cls(
            strata=protocol.strata,
            arms=protocol.arms,
            reading=protocol.feed.overridden_by(options),
            recorded_as=endpoint.recorded_as,
            endpoint_kind=endpoint.kind,
            covariates=protocol.covariates,
            reasons=bool(endpoint.suspect_dropouts),
            blinded=len(protocol.arms) > 1 and not protocol.open_label,
            options=options,
        )

    @property
    def is_time_to_event(self) -> bool:
        """Whether the endpoint is recorded as the date of an event, and not as an outcome."""
        return self.recorded_as == "event"

    @property
    def counted(self) -> str:
        """The column that looks are counted in."""
        return "event_on" if self.is_time_to_event else "outcome_on"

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
        result = "event_status" if self.is_time_to_event else "outcome"
        return tuple(dict.fromkeys([*self.dates, result, *self.labels, *self.covariates]))

    @property
    def mappable(self) -> tuple[str, ...]:
        """Of all the columns that an extract is read from, but for the subject's id."""
        return (*self.names, *FLAGGED, DEATH_FLAG, DIED_ON)
