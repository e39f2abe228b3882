"""What cannot go with [[looks]] in a trial of one endpoint."""

from collections.abc import Iterator

from trialwatch.designs.refusals import Refusal
from trialwatch.designs.spending_time import CALENDAR_NEEDS, has_calendar
from trialwatch.designs.triggered.table import TriggeredTable
from trialwatch.protocol import Protocol
from trialwatch.protocol.looks import ONLY_ENDPOINT

_LIST_THE_COUNTS = "List the counts in design.looks instead."


def of_adaptations(protocol: Protocol, table: TriggeredTable) -> Iterator[Refusal]:
    why = f"cannot go with [[looks]]: its stages need sizes fixed beforehand. {_LIST_THE_COUNTS}"
    for key in ("combination", "select_best"):
        if getattr(table, key):
            yield f"design.{key}", why
    if protocol.reestimation and protocol.reestimation.unblinds:
        yield "reestimation", why
    if table.looks_taken:
        yield "design.looks_taken", f"cannot go with [[looks]]. {_LIST_THE_COUNTS}"


def of_bounds(protocol: Protocol, table: TriggeredTable, *, flexible: bool) -> Iterator[Refusal]:
    """Yield the bounds that need to know more of the looks than their triggers say."""
    entries = protocol.looks
    if table.spending == "calendar" and not has_calendar(protocol.plan):
        yield "design.spending", CALENDAR_NEEDS
    may_vary = any(each.every_months for each in entries[:-1])
    if may_vary and (not flexible or table.spending == "smaller" or table.planned_at_looks):
        why = (
            "have a series that the next analysis may cut short, so nothing can be listed by "
            "analysis. Spend by a function of the information or of the calendar."
        )
        yield "looks", why
        return
    spends_beta = table.futility is not None and table.futility.spends
    needs_counts = (
        table.efficacy.classical
        or spends_beta
        or table.futility_power
        or table.spending == "smaller"
    )
    counts_are_stated = all(ONLY_ENDPOINT in each.events for each in entries[:-1])
    is_one_series = bool(entries[-1].every_months)
    if needs_counts and not table.planned_at_looks and (is_one_series or not counts_are_stated):
        why = "is required, since these bounds depend on the count planned at each analysis."
        yield "design.planned_at_looks", why
