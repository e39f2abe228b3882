"""What an amendment may change."""

from collections.abc import Iterator, Mapping

from trialwatch.blinded.endpoint_shown import safety_shows_endpoint
from trialwatch.blinded.ratio_changes import ratio_differs
from trialwatch.blinded.state import TrialState
from trialwatch.protocol import Protocol
from trialwatch.store import findings
from trialwatch.store.tables import CodeBatch
from trialwatch.store.transaction import Transaction

_UNBLINDING: tuple[findings.Kind, ...] = ("look", "power", "allocation", "standing")

# What release 0.1.0 assumed of a [randomization] table that left these keys out.
_FORMER_DEFAULTS = {"period_weights": "efficient", "min_probability": 0.0}


def with_its_own_test(old: Protocol, new: Protocol) -> Protocol:
    """The amended protocol, in which a trial keeps the former defaults unless it states others."""
    if old.randomization is None or new.randomization is None:
        return new
    kept = {
        name: value
        for name, value in _FORMER_DEFAULTS.items()
        if getattr(old.randomization, name) == value
        and name not in new.randomization.model_fields_set
    }
    return new.model_copy(update={"randomization": new.randomization.model_copy(update=kept)})


def refusals(tx: Transaction, state: TrialState, new: Protocol) -> Iterator[str]:
    """Why the protocol cannot become `new`."""
    old = state.protocol
    if new.arms != old.arms and tx.count(CodeBatch):
        yield "arms: cannot change, because treatment codes are stored under them."
    if new.endpoint.kind != old.endpoint.kind and state.fed:
        yield "endpoint.kind: cannot change, because extracts are stored for it."
    changes = [*_changes_of_design(old, new)]
    of_schedule = [*_changes_of_schedule(state, new)]
    if new.design.looks != old.design.looks:
        state.refuse_if_seen_ahead("design.looks: cannot change")
    if (changes or of_schedule) and (when := _frozen_when(tx, state)):
        yield from (f"{what} cannot change: the design froze {when}." for what in changes)
        yield from of_schedule


def warnings(old: Protocol, new: Protocol) -> Iterator[str]:
    if new.is_sequential and ratio_differs(old, new):
        yield (
            "The new ratio opens a period, and the arms are compared within periods. To say who "
            "was randomized under it, send the codes with a period column. Without one, periods "
            "start after the last extract and today, and wherever else the codes show the change."
        )


def _frozen_when(tx: Transaction, state: TrialState) -> str | None:
    """When something about the endpoint was first computed by arm, if it has been."""
    if any(findings.count(tx, kind) for kind in _UNBLINDING):
        return "at the first unblinded computation"
    if safety_shows_endpoint(tx, state.protocol):
        return "when the safety tables showed the endpoint's events by arm"
    return None


def _changes_of_design(old: Protocol, new: Protocol) -> Iterator[str]:
    """The keys that differ among those that freeze, each as the start of a message."""
    before, after = old.design.frozen(), new.design.frozen()
    for name in ("kind",) if before["kind"] != after["kind"] else before:
        if _kept(before[name], after[name]):
            continue
        if name == "looks" and new.design.looks[-1] != old.design.looks[-1]:
            yield "design.looks: the planned maximum"
        else:
            yield f"design.{name}:"
    if old.open_label != new.open_label:
        yield "open_label:"
    for name in ("strata", "max_follow_up_days", "higher_is_better", "margin"):
        if getattr(new.endpoint, name) != getattr(old.endpoint, name):
            yield f"endpoint.{name}:"
    if new.ratio != old.ratio:
        yield "ratio:"
    if new.reestimation != old.reestimation and any(
        table and table.unblinds for table in (old.reestimation, new.reestimation)
    ):
        yield "reestimation:"
    if _allocation_rule(old) != _allocation_rule(new):
        yield "randomization:"


def _allocation_rule(protocol: Protocol) -> dict[str, object] | None:
    if (table := protocol.randomization) is None:
        return None
    floor = {"min_probability": table.floor(len(protocol.arms))}
    return table.model_dump(exclude={"needs_acknowledgement"}) | floor


def _changes_of_schedule(state: TrialState, new: Protocol) -> Iterator[str]:
    old = state.protocol
    counted = state.done[-1].events if state.done else 0
    past = [[target for target in each.design.looks if target <= counted] for each in (old, new)]
    if past[0] != past[1]:
        yield f"design.looks: cannot change up to {counted:,}, where looks are already taken."
    elif new.design.looks != old.design.looks and (old.by_stages or old.awaits_release):
        yield "design.looks: cannot change, because the test depends on its planned stages."


def _kept(before: object, after: object) -> bool:
    """A table by stratum may gain one that was not foreseen."""
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        return before.items() <= after.items()
    return before == after
