"""Which columns a trial's files have, and how they are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from trialwatch.feeds.columns import (
    ADVERSE_EVENT_COLUMNS,
    CODE_COLUMNS,
    DEATH_FLAG,
    DIED_ON,
    END_AND_FLAGS,
)
from trialwatch.feeds.endpoint_layout import EndpointLayout
from trialwatch.protocol import Protocol
from trialwatch.protocol.endpoint import RecordedAs
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.protocol.hypotheses import PopulationTable


@dataclass(frozen=True)
class FeedLayout:
    """What a reader needs to know of the trial's protocol and of one delivery's options."""

    strata: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    recorded_as: RecordedAs = "event"
    endpoint_kind: str = "survival"  # only for the wording of a message
    recurs: bool = False
    levels: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    keeps_dropout_reasons: bool = False  # only if the protocol has a use for them
    blinded: bool = True
    # The part of `reading` that was given with this delivery, and not in the protocol.
    options: ReadingOptions = field(default_factory=ReadingOptions)
    # Those of an [endpoints] table. They take the place of `recorded_as` and `endpoint_kind`.
    named_endpoints: tuple[EndpointLayout, ...] = ()
    populations: Mapping[str, PopulationTable] = field(default_factory=dict)
    # The names of the endpoints whose test allows for competing events.
    with_competing_risks: tuple[str | None, ...] = ()

    @classmethod
    def of(cls, protocol: Protocol, options: ReadingOptions | None = None) -> Self:
        """Return the layout of an extract, or of single records."""
        layout = cls._with_all_mappings(protocol, options)
        others = {*CODE_COLUMNS, *ADVERSE_EVENT_COLUMNS} - set(layout.names)
        others -= {name for each in layout.endpoints for name in each.result_fields}
        reading = layout.reading.without(others)
        parameter = None if protocol.endpoints else protocol.endpoint_tables[0].parameter
        if parameter and not layout.options.parameter:
            reading = reading.model_copy(update={"parameter": parameter})
        return replace(layout, reading=reading)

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
        tables = protocol.endpoints.items() or [(None, endpoint)]
        return cls(
            strata=protocol.strata,
            arms=protocol.arms,
            reading=protocol.feed.overridden_by(options),
            recorded_as=endpoint.recorded_as,
            endpoint_kind=endpoint.kind,
            recurs=endpoint.recurs,
            levels=endpoint.ordered_levels,
            covariates=protocol.covariates,
            keeps_dropout_reasons=any(each.suspect_dropouts for each in protocol.endpoint_tables),
            blinded=len(protocol.arms) > 1 and not protocol.open_label,
            options=options,
            named_endpoints=tuple(
                EndpointLayout.of(name, table)
                for name, table in protocol.endpoints.items()
                if not table.components
            ),
            populations=protocol.populations,
            with_competing_risks=tuple(name for name, each in tables if each.has_competing_risks),
        )

    @cached_property
    def endpoints(self) -> tuple[EndpointLayout, ...]:
        """All the endpoints, of which there is at least one."""
        only = EndpointLayout(
            None, self.recorded_as, self.endpoint_kind, recurs=self.recurs, levels=self.levels
        )
        return self.named_endpoints or (only,)

    def columns_for(self, field: str) -> tuple[str, ...]:
        """Return a plain column, and each named endpoint's column of that kind."""
        return (field, *(each.column(field) for each in self.named_endpoints))

    @cached_property
    def dates(self) -> tuple[str, ...]:
        """The columns of dates that are kept."""
        own = [name for each in self.endpoints for name in each.columns(each.dates)]
        shared = ("dropout_on", "last_seen_on")
        return tuple(dict.fromkeys(["enrolled_on", "randomized_on", *own, *shared]))

    @cached_property
    def follow_up_dates(self) -> tuple[str, ...]:
        """The columns of dates that cannot be before randomization."""
        return tuple(name for name in self.dates if name not in ("enrolled_on", "randomized_on"))

    @property
    def population_columns(self) -> tuple[str, ...]:
        columns = (name for each in self.populations.values() for name in each.where)
        return tuple(dict.fromkeys(columns))

    @property
    def labels(self) -> tuple[str, ...]:
        """The columns of categories that are kept."""
        reasons = self.columns_for("dropout_reason") if self.keeps_dropout_reasons else ()
        return ("site", *self.strata, *self.population_columns, *reasons)

    @property
    def names(self) -> tuple[str, ...]:
        """All the columns that are kept."""
        results = [each.column(each.result_value) for each in self.endpoints]
        return tuple(dict.fromkeys([*self.dates, *results, *self.labels, *self.covariates]))

    @property
    def mappable(self) -> tuple[str, ...]:
        """All the columns that an extract is read from, but for the subject's id."""
        with_flags = [name for each in self.endpoints for name in each.columns(END_AND_FLAGS)]
        plain = [name for each in self.named_endpoints for name in each.result_fields]
        return tuple(dict.fromkeys([*self.names, *with_flags, *plain, DEATH_FLAG, DIED_ON]))
