"""Building the closed view."""

from collections.abc import Sequence

from trialstats.sequential import Boundary
from trialwatch.blinded.looks import looks_ahead
from trialwatch.blinded.state import TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.store import snapshots
from trialwatch.unblinded.bounds import course_of, rejections
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.power import is_low
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.closed import ClosedLook, ClosedView, CodeStatus, Decision, Method, PowerCheck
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
    decisions = records.decisions()
    shown = _with_one_inference(state.protocol, looks, decisions)
    return ClosedView(
        **dict(open_view) | {"looks": (*shown, *open_view.looks[len(looks) :])},
        method=method(state.protocol),
        projected=tuple(course_of(state.protocol.design, looks, ahead).ahead if ahead else ()),
        power_check=check_since(records, looks),
        safety_by_arm=records.safety() if state.survey.safety else None,
        superseding=tuple(records.superseding()),
        declarations=tuple(records.declarations()),
        recorded_decisions=tuple(decisions),
        codes=CodeStatus(received=len(book.codes), missing=len(missing), held=len(book.held)),
        undelivered=tuple(undelivered),
    )


def _with_one_inference(
    protocol: Protocol, looks: Sequence[ClosedLook], decisions: Sequence[Decision]
) -> list[ClosedLook]:
    """It is from the first look that rejects or else from the last, if the trial can end there."""
    anchor = next((look for look in looks if look.crossed & rejections(protocol.design)), None)
    stopped = bool(decisions) and decisions[-1].decision == "stop"
    if anchor is None and looks and (looks[-1].final or looks[-1].crossed or stopped):
        anchor = looks[-1]

    def without(look: ClosedLook) -> ClosedLook:
        bare = tuple(each.model_copy(update={"stopped": None}) for each in look.comparisons)
        return look.model_copy(update={"comparisons": bare})

    return [look if look is anchor else without(look) for look in looks]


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
    binding = "binding" if design.binding else "non-binding"
    if design.futility:
        words += f"; {binding} futility boundary {_named(design.futility)}"
    if design.futility_power:
        under = design.futility_power_under
        words += (
            f"; {binding} futility at conditional power {design.futility_power:g} under the {under}"
        )
    if design.harm:
        words += f"; harm boundary {_named(design.harm)}"
    if protocol.endpoint.margin:
        words += f"; non-inferiority, against a {endpoint.measure} of {endpoint.estimate_of(0):.4g}"
    return Method(
        control=protocol.arms[0],
        test=endpoint.test,
        measure=endpoint.measure,
        design=f"{words}.",
        design_estimate=endpoint.design_estimate,
        no_difference=endpoint.no_difference,
        null_estimate=round(endpoint.estimate_of(0), 12),
        higher_favors_treatment=endpoint.estimate_of(1) > endpoint.estimate_of(0),
        has_futility=design.has_futility,
        has_harm=design.sides == 2 or design.harm is not None,
    )


def _named(boundary: Boundary) -> str:
    numbers = (f" ({name} {value:g})" for name, value in boundary if isinstance(value, float))
    return boundary.family + "".join(numbers)
