"""Building the closed view."""

from collections.abc import Sequence

from trialwatch.blinded.looks import looks_ahead, open_declarations
from trialwatch.blinded.state import TrialState
from trialwatch.designs.data_cut import CodeBook
from trialwatch.store import snapshots
from trialwatch.unblinded import conditional_power, outside_estimates
from trialwatch.unblinded.allocation_review import review_allocation
from trialwatch.unblinded.codes import load_codes
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.closed import ClosedView, CodeStatus
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import OpenView


def closed_view(
    records: ClosedRecords,
    state: TrialState,
    open_view: OpenView,
    undelivered: Sequence[DeliveryStatus],
) -> ClosedView:
    """Return the open view with what the codes add. Between looks, that holds no test."""
    design = state.design
    looks = records.looks()
    book = load_codes(records.tx, records.vault)
    decisions = records.standing_decisions()
    stopped = bool(decisions) and decisions[-1].decision == "stop"
    dropped = [arm for decision in decisions for arm in decision.dropped]
    ahead = looks_ahead(state, looks)
    in_force = {look.occasion for look in looks}
    never_redone = {look.number for look in looks if not look.after_redo}
    reviewed = [each for each in records.corrections_review().looks if each.occasion in in_force]
    safety = records.safety() if state.summary.safety else None
    progress = {name: value for name, value in open_view if name not in ("looks", "standing")}
    return ClosedView(
        **progress,
        looks=(*design.as_shown(looks, stopped=stopped), *open_view.looks[len(looks) :]),
        standing=records.latest_result(),
        method=design.method(),
        projected=tuple(design.projected_bounds(looks, ahead, dropped) if ahead else ()),
        power_check=conditional_power.since_last_look(records, looks),
        safety_by_arm=safety.arms if safety else (),
        allocation=review_allocation(records, state, book),
        superseding=tuple(
            each
            for each in records.superseding()
            if not state.was_sent_back(each.look, each.after_redo)
        ),
        declarations=tuple(records.declarations()),
        recorded_decisions=tuple(records.decisions()),
        codes=_code_status(records, state, book),
        undelivered=tuple(undelivered),
        corrections=tuple(each.outdated for each in reviewed if each.outdated),
        redos=tuple(records.redos()),
        second_opinions=tuple(
            each for each in records.second_opinions() if each.occasion in in_force
        ),
        restatements=tuple(each for each in records.restatements() if each.look in never_redone),
        open_declarations=tuple(each.number for each in open_declarations(state, looks)),
        stage_warning=design.last_stage_warning(looks),
        entered_estimates=tuple(records.estimates()),
        estimate_requests=tuple(outside_estimates.open_requests(records, state)),
    )


def _code_status(records: ClosedRecords, state: TrialState, book: CodeBook) -> CodeStatus:
    missing = []
    if len(state.protocol.arms) > 1:
        randomized = snapshots.having(records.tx, state.provenance.snapshot, "randomized_on")
        missing = book.missing(randomized)
    return CodeStatus(received=len(book.codes), missing=len(missing), held=len(book.held))
