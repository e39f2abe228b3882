"""Building the closed view."""

from collections.abc import Sequence

from trialwatch.blinded import stage_sizes
from trialwatch.blinded.looks import looks_ahead, open_declarations
from trialwatch.blinded.state import TrialState
from trialwatch.protocol import Protocol
from trialwatch.store import snapshots
from trialwatch.unblinded import adherence
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.course import rejections
from trialwatch.unblinded.power import is_low
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.closed import ClosedView, CodeStatus
from trialwatch.views.conditional_power import ArmPower, PowerCheck
from trialwatch.views.decisions import CommitteeDecision
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import OpenView
from trialwatch.views.results import ClosedLook


def closed_view(
    records: ClosedRecords,
    state: TrialState,
    open_view: OpenView,
    undelivered: Sequence[DeliveryStatus],
) -> ClosedView:
    """Only looks have a test: between them there is at most conditional power."""
    looks, book = records.looks(), CodeBook.load(records.tx, records.vault)
    missing = book.missing(snapshots.having(records.tx, state.basis.snapshot, "randomized_on"))
    ahead, analyst = looks_ahead(state, looks), analyst_of(state.protocol)
    decisions = records.standing_decisions()
    shown = _with_one_inference(state.protocol, looks, decisions)
    dropped = [arm for decision in decisions for arm in decision.dropped]
    in_force = {look.occasion for look in looks}
    reviewed = [each for each in records.review().looks if each.occasion in in_force]
    last_stage = stage_sizes.last_stage(state.protocol, looks)
    originals = {look.number for look in looks if not look.after_redo}
    safety = records.safety() if state.survey.safety else None
    return ClosedView(
        **dict(open_view)
        | {"looks": (*shown, *open_view.looks[len(looks) :]), "standing": records.standing()},
        method=analyst.method(),
        projected=tuple(analyst.projected(looks, ahead, dropped) if ahead else ()),
        power_check=check_since(records, looks),
        safety_by_arm=safety.arms if safety else (),
        allocation=adherence.review(records, state, book),
        superseding=tuple(
            each
            for each in records.superseding()
            if not state.was_sent_back(each.look, each.after_redo)
        ),
        declarations=tuple(records.declarations()),
        recorded_decisions=tuple(records.decisions()),
        codes=CodeStatus(
            received=len(book.codes),
            missing=len(missing) if len(state.protocol.arms) > 1 else 0,
            held=len(book.held),
        ),
        undelivered=tuple(undelivered),
        corrections=tuple(each.outdated for each in reviewed if each.outdated),
        redos=tuple(records.redos()),
        second_opinions=tuple(
            each for each in records.second_opinions() if each.occasion in in_force
        ),
        restatements=tuple(each for each in records.restatements() if each.look in originals),
        open_declarations=tuple(each.number for each in open_declarations(state, looks)),
        stage_warning=last_stage.warning("has") if last_stage else None,
    )


def _with_one_inference(
    protocol: Protocol, looks: Sequence[ClosedLook], decisions: Sequence[CommitteeDecision]
) -> list[ClosedLook]:
    """It is from the first look that rejects or else from the last, if the trial can end there."""
    # A look has an inference unless, on the data that it had, an earlier one rejects.
    anchor = next((k for k in reversed(looks) if any(c.stopped for c in k.comparisons)), None)
    stopped = bool(decisions) and decisions[-1].decision == "stop"
    if anchor and not anchor.crossed & rejections(protocol):
        can_end = anchor is looks[-1] and (anchor.final or anchor.crossed or stopped)
        anchor = anchor if can_end else None

    def without(look: ClosedLook) -> ClosedLook:
        bare = tuple(each.model_copy(update={"stopped": None}) for each in look.comparisons)
        return look.model_copy(update={"comparisons": bare})

    return [look if look is anchor else without(look) for look in looks]


def check_since(records: ClosedRecords, looks: Sequence[ClosedLook]) -> PowerCheck | None:
    """The latest check of conditional power, if it came after the last look."""
    check = records.power_check()
    return check if check and (not looks or check.events > looks[-1].events) else None


def as_check(protocol: Protocol, look: ClosedLook) -> PowerCheck:
    arms = (
        ArmPower(arm=each.arm, conditional_power=power, low=is_low(protocol, power))
        for each in look.comparisons
        for power in [each.conditional_power]
    )
    return PowerCheck(as_of=look.cutoff, events=look.events, arms=tuple(arms))


def latest_power(protocol: Protocol, records: ClosedRecords) -> PowerCheck | None:
    """Conditional power as it was last computed, at a look or between looks."""
    looks = records.looks()
    return check_since(records, looks) or (as_check(protocol, looks[-1]) if looks else None)
