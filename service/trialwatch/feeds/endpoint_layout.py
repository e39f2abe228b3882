"""Which columns one endpoint has in a trial's files."""

from dataclasses import dataclass
from typing import Self

from trialwatch.feeds.columns import COMPETING_ON, END_AND_FLAGS, FOLLOW_UP_DATES
from trialwatch.feeds.endpoint_fields import field_of
from trialwatch.protocol.endpoint import EndpointTable, RecordedAs


@dataclass(frozen=True)
class EndpointLayout:
    """What a reader needs to know of an endpoint.

    A field is a plain name, such as event_on. Its column has the endpoint's name in front.
    """

    name: str | None = None  # None for the endpoint of an [endpoint] table
    recorded_as: RecordedAs = "event"
    kind: str = "survival"  # only for the wording of a message
    parameter: str = ""  # the PARAMCD of a named endpoint, in capitals. Two may share one
    includes: tuple[str, ...] = ()
    recurs: bool = False
    levels: tuple[str, ...] = ()  # of an ordinal endpoint

    @classmethod
    def of(cls, name: str, table: EndpointTable) -> Self:
        parameter = (table.parameter or name).upper()
        return cls(
            name,
            table.recorded_as,
            table.kind,
            parameter,
            table.includes,
            recurs=table.recurs,
            levels=table.ordered_levels,
        )

    def column(self, field: str) -> str:
        return field_of(self.name, field)

    def columns(self, fields: tuple[str, ...]) -> tuple[str, ...]:
        return fields if self.name is None else tuple(map(self.column, fields))

    def about(self, sentence: str) -> str:
        """Return a remark that says which endpoint it is about, if that has a name."""
        return f"Endpoint {self.name}: {sentence}" if self.name else sentence

    @property
    def is_time_to_event(self) -> bool:
        """Whether it is recorded as the date of an event, and not as an outcome."""
        return self.recorded_as == "event"

    @property
    def result_date(self) -> str:
        """The field that dates an event or an outcome, and so counts toward an analysis."""
        return "event_on" if self.is_time_to_event else "outcome_on"

    @property
    def result_value(self) -> str:
        """The field that says what came about on that date."""
        return "event_status" if self.is_time_to_event else "outcome"

    @property
    def result_mark(self) -> str:
        """The field that a record has once its event or outcome is in."""
        return self.result_date if self.recorded_as in ("event", "date") else "outcome"

    @property
    def dates(self) -> tuple[str, ...]:
        """Its fields that are dates."""
        unused = {"event_on", "outcome_on"} - {self.result_date}
        if not self.is_time_to_event:
            unused.add(COMPETING_ON)
        return tuple(field for field in FOLLOW_UP_DATES if field not in unused)

    @property
    def result_fields(self) -> tuple[str, ...]:
        """The fields in which a file may give its result, and which no other endpoint shares."""
        of_events = (*END_AND_FLAGS, COMPETING_ON) if self.is_time_to_event else ()
        return (self.result_date, self.result_value, "reported_on", *of_events)
