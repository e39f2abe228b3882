"""Building the closed view."""

from collections.abc import Sequence

from trialstats.sequential import Boundary
from trialwatch.blinded.state import TrialState
from trialwatch.unblinded.analysis import bounds_after
from trialwatch.unblinded.codes import CodeBook
from trialwatch.views.closed import ClosedLook, ClosedView, CodeStatus, DeliveryStatus, Method
from trialwatch.views.open import OpenView


def closed_view(
    state: TrialState,
    open_view: OpenView,
    results: Sequence[ClosedLook],
    book: CodeBook,
    undelivered: Sequence[DeliveryStatus],
) -> ClosedView:
    """Only looks are shown: nothing is tested between them."""
    missing = book.missing(state.randomized_by(state.as_of).index)
    return ClosedView(
        **dict(open_view) | {"looks": (*results, *open_view.looks[len(results) :])},
        method=method(state),
        projected=tuple(bounds_after(state.protocol.design, results)[2]),
        codes=CodeStatus(received=len(book.codes), missing=len(missing), held=len(book.held)),
        undelivered=tuple(undelivered),
    )


def method(state: TrialState) -> Method:
    design, endpoint = state.protocol.design, state.endpoint
    words = (
        f"{'Two' if design.sides == 2 else 'One'}-sided alpha {design.alpha:g}; "
        f"efficacy boundary {_named(design.efficacy)}"
    )
    if design.futility:
        binding = "binding" if design.binding else "non-binding"
        words += f"; {binding} futility boundary {_named(design.futility)}"
    return Method(
        control=state.protocol.arms[0],
        test=endpoint.test,
        measure=endpoint.measure,
        design=f"{words}.",
        design_estimate=endpoint.design_estimate,
    )


def _named(boundary: Boundary) -> str:
    numbers = (f" ({name} {value:g})" for name, value in boundary if isinstance(value, float))
    return boundary.family + "".join(numbers)
