"""Which columns a trial's files have, and how they are to be read."""

from dataclasses import dataclass, field, replace
from typing import Self

from trialwatch.feeds.columns import (
    ADVERSE_EVENT_COLUMNS,
    CODE_COLUMNS,
    DATES,
    DEATH_FLAG,
    DIED_ON,
    END_AND_FLAGS,
)
from trialwatch.protocol import Protocol
from trialwatch.protocol.endpoint import RecordedAs
from trialwatch.protocol.feed import ReadingOptions


@dataclass(frozen=True)
class FeedLayout:
    """What a reader needs to know of the trial's protocol and of one delivery's options."""

    strata: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    recorded_as: RecordedAs = "event"
    endpoint_kind: str = "survival"  # only for the wording of a message
    covariates: tuple[str, ...] = ()
    keeps_dropout_reasons: bool = False  # only if the protocol has a use for them
    blinded: bool = True
    # The part of `reading` that was given with this delivery, and not in the protocol.
    options: ReadingOptions = field(default_factory=ReadingOptions)

    @classmethod
    def of(cls, protocol: Protocol, options: ReadingOptions | None = None) -> Self:
        """Return the layout of an extract, or of single records."""
        layout = cls._with_all_mappings(protocol, options)
        others = {*CODE_COLUMNS, *ADVERSE_EVENT_COLUMNS} - set(layout.names)
        return replace(layout, reading=layout.reading.without(others))

    @classmethod
    def for_other_files(cls, protocol: Protocol, options: ReadingOptions | None = None) -> Self:
        """Return the layout of codes or adverse events, without the feed's sheet and columns."""
        feed = protocol.feed.without(cls._with_all_mappings(protocol, None).mappable)
        feed = feed.model_copy(update={"sheet": None})
        return cls._with_all_mappings(protocol.model_copy(update={"feed": feed}), options)

    @classmethod
    def _with_all_mappings(cls, protocol: Protocol, options: ReadingOptions | None) -> Self:
        endpoint = protocol.endpoint_tables[0]
        options = options or ReadingOptions()
        return cls(
            strata=protocol.strata,
            arms=protocol.arms,
            reading=protocol.feed.overridden_by(options),
            recorded_as=endpoint.recorded_as,
            endpoint_kind=endpoint.kind,
            covariates=protocol.covariates,
            keeps_dropout_reasons=bool(endpoint.suspect_dropouts),
            blinded=len(protocol.arms) > 1 and not protocol.open_label,
            options=options,
        )

    @property
    def is_time_to_event(self) -> bool:
        """Whether the endpoint is recorded as the date of an event, and not as an outcome."""
        return self.recorded_as == "event"

    @property
    def result_date(self) -> str:
        """The column that dates an event or an outcome, and so counts toward an analysis."""
        return "event_on" if self.is_time_to_event else "outcome_on"

    @property
    def dates(self) -> tuple[str, ...]:
        """The columns of dates that are kept."""
        unused = {"event_on", "outcome_on"} - {self.result_date}
        return tuple(name for name in DATES if name not in unused)

    @property
    def labels(self) -> tuple[str, ...]:
        """The columns of categories that are kept."""
        if self.keeps_dropout_reasons:
            return ("site", *self.strata, "dropout_reason")
        return ("site", *self.strata)

    @property
    def names(self) -> tuple[str, ...]:
        """All the columns that are kept."""
        result = "event_status" if self.is_time_to_event else "outcome"
        return tuple(dict.fromkeys([*self.dates, result, *self.labels, *self.covariates]))

    @property
    def mappable(self) -> tuple[str, ...]:
        """All the columns that an extract is read from, but for the subject's id."""
        return (*self.names, *END_AND_FLAGS, DEATH_FLAG, DIED_ON)
