"""Building the closed view."""

from collections.abc import Sequence

from trialstats.sequential import Boundary
from trialwatch.blinded.looks import looks_ahead
from trialwatch.blinded.state import TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.store import snapshots
from trialwatch.unblinded.bounds import course_of
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.power import is_low
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.closed import ClosedLook, ClosedView, CodeStatus, Method, PowerCheck
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import OpenView


def closed_view(
    records: ClosedRecords,
    state: TrialState,
    open_view: OpenView,
    undelivered: Sequence[DeliveryStatus],
) -> ClosedView:
    """Only looks have a test: between them there is at most conditional power."""
    looks, book = records.looks(), CodeBook.load(records.tx, records.vault)
    missing = book.missing(snapshots.having(records.tx, state.basis.snapshot, "randomized_on"))
    ahead = looks_ahead(state, looks)
    return ClosedView(
        **dict(open_view) | {"looks": (*looks, *open_view.looks[len(looks) :])},
        method=method(state.protocol),
        projected=tuple(course_of(state.protocol.design, looks, ahead).ahead if ahead else ()),
        power_check=check_since(records, looks),
        superseding=tuple(records.superseding()),
        declarations=tuple(records.declarations()),
        recorded_decisions=tuple(records.decisions()),
        codes=CodeStatus(received=len(book.codes), missing=len(missing), held=len(book.held)),
        undelivered=tuple(undelivered),
    )


def check_since(records: ClosedRecords, looks: Sequence[ClosedLook]) -> PowerCheck | None:
    """The latest check of conditional power, if it came after the last look."""
    check = records.power_check()
    return check if check and (not looks or check.events > looks[-1].events) else None


def as_check(protocol: Protocol, look: ClosedLook) -> PowerCheck:
    (comparison,) = look.comparisons
    power = comparison.conditional_power
    return PowerCheck(
        as_of=look.cutoff,
        events=look.events,
        arm=comparison.arm,
        conditional_power=power,
        low=is_low(protocol, power),
    )


def latest_power(protocol: Protocol, records: ClosedRecords) -> PowerCheck | None:
    """Conditional power as it was last computed, at a look or between looks."""
    looks = records.looks()
    return check_since(records, looks) or (as_check(protocol, looks[-1]) if looks else None)


def method(protocol: Protocol) -> Method:
    design, endpoint = protocol.design, endpoint_of(protocol)
    words = (
        f"{'Two' if design.sides == 2 else 'One'}-sided alpha {design.alpha:g}; "
        f"efficacy boundary {_named(design.efficacy)}"
    )
    if design.futility:
        binding = "binding" if design.binding else "non-binding"
        words += f"; {binding} futility boundary {_named(design.futility)}"
    return Method(
        control=protocol.arms[0],
        test=endpoint.test,
        measure=endpoint.measure,
        design=f"{words}.",
        design_estimate=endpoint.design_estimate,
    )


def _named(boundary: Boundary) -> str:
    numbers = (f" ({name} {value:g})" for name, value in boundary if isinstance(value, float))
    return boundary.family + "".join(numbers)
