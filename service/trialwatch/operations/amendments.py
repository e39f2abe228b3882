"""What an amendment may change."""

from collections.abc import Iterator, Mapping

from trialwatch.blinded.endpoint_disclosure import safety_shows_endpoint
from trialwatch.blinded.ratio_changes import ratio_differs
from trialwatch.blinded.state import TrialState
from trialwatch.designs import design_of
from trialwatch.protocol import Protocol
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.protocol.levels import level_key, places_of
from trialwatch.store import findings, recorded_actions
from trialwatch.store.tables import CodeBatch
from trialwatch.store.transaction import Transaction

_UNBLINDING: tuple[findings.FindingKind, ...] = ("look", "power", "allocation", "standing")

# What release 0.1.0 assumed of a [randomization] table that left these keys out.
_FORMER_DEFAULTS = {"period_weights": "efficient", "min_probability": 0.0}


def with_former_defaults(old: Protocol, new: Protocol) -> Protocol:
    """Return the amended protocol, which keeps the former defaults unless it states others."""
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
    """Yield why the protocol cannot become `new`."""
    old = state.protocol
    if new.arms != old.arms and tx.count(CodeBatch):
        yield "arms: cannot change, because treatment codes are stored under them."
    if state.has_feed:
        yield from _changes_of_data(old, new)
    changes = [*_changes_of_design(old, new)]
    of_schedule = [*_changes_of_schedule(state, new)]
    if new.looks != old.looks:
        state.refuse_until_retaken("looks: cannot change")
    if new.design.looks != old.design.looks:
        state.refuse_until_retaken("design.looks: cannot change")
    if (changes or of_schedule) and (when := _frozen_when(tx, state)):
        yield from (f"{what} cannot change: the design froze {when}." for what in changes)
        yield from of_schedule


def needs_new_extract(old: Protocol, new: Protocol) -> bool:
    """Return whether the amended protocol reads data that stored extracts may not hold."""
    parameters = {name: table.parameter for name, table in old.endpoints.items()}
    amended = {name: table.parameter for name, table in new.endpoints.items()}
    has_new_column = not set(new.population_columns) <= set(old.population_columns)
    return has_new_column or not amended.items() <= parameters.items()


def warnings(old: Protocol, new: Protocol) -> Iterator[str]:
    warning = design_of(new).warning_on_new_ratio()
    if warning and ratio_differs(old, new):
        yield warning


def _changes_of_data(old: Protocol, new: Protocol) -> Iterator[str]:
    if bool(old.endpoints) != bool(new.endpoints):
        yield (
            "endpoints: [endpoint] and [endpoints] cannot take each other's place, because "
            "extracts are stored. Add the trial again under a new id."
        )
    for key, before, after in _endpoints_in_both(old, new):
        if before.kind != after.kind:
            yield f"{key}.kind: cannot change, because extracts are stored for it."
            continue
        kept = places_of(after.ordered_levels)
        if lost := [level for level in before.ordered_levels if level_key(level) not in kept]:
            yield (
                f"{key}.levels: cannot lose or rename {lost[0]}, because extracts are stored "
                "under these levels. A level that no subject has plays no part in the test."
            )


def _endpoints_in_both(
    old: Protocol, new: Protocol
) -> Iterator[tuple[str, EndpointTable, EndpointTable]]:
    """Yield each endpoint's key in the file, with its table before and after."""
    amended = new.endpoints_by_key
    for key, table in old.endpoints_by_key.items():
        if key in amended:
            yield key, table, amended[key]


def _frozen_when(tx: Transaction, state: TrialState) -> str | None:
    """Return when something about the endpoint was first computed by arm, if it has been."""
    if any(findings.count(tx, kind) for kind in _UNBLINDING):
        return "at the first unblinded computation"
    if recorded_actions.of_kind(tx, "estimate"):
        return "when the first estimate was entered"
    if safety_shows_endpoint(tx, state.design):
        return "when the safety tables showed the endpoint's events by arm"
    return None


def _changes_of_design(old: Protocol, new: Protocol) -> Iterator[str]:
    """Yield the keys that differ among those that freeze, each as the start of a message."""
    if bool(old.looks) != bool(new.looks):
        yield "looks: the choice between [[looks]] and design.looks"
        return
    yield from _changes_of_hypotheses_and_triggers(old, new)
    before = old.design.frozen()
    after = new.design.frozen()
    compared = list(before) if before["kind"] == after["kind"] else ["kind"]
    for name in compared:
        if name in after and _kept(before[name], after[name]):
            continue
        if name == "looks" and new.design.looks[-1:] != old.design.looks[-1:]:
            yield f"design.{'planned' if old.looks else 'looks'}: the planned maximum"
        else:
            yield f"design.{name}:"
    if old.open_label != new.open_label:
        yield "open_label:"
    for key, old_endpoint, new_endpoint in _endpoints_in_both(old, new):
        amended = new_endpoint.frozen()
        for name, value in old_endpoint.frozen().items():
            if amended.get(name) != value:
                yield f"{key}.{name}:"
    if new.ratio != old.ratio:
        yield "ratio:"
    if new.reestimation != old.reestimation and any(
        table and table.unblinds for table in (old.reestimation, new.reestimation)
    ):
        yield "reestimation:"
    if _allocation_rule(old) != _allocation_rule(new):
        yield "randomization:"


def _changes_of_hypotheses_and_triggers(old: Protocol, new: Protocol) -> Iterator[str]:
    after = design_of(new).frozen_keys()
    for key, value in design_of(old).frozen_keys().items():
        if after.get(key, value) != value:  # a key that is gone has its cause in another
            yield key if ":" in key else f"{key}:"


def _allocation_rule(protocol: Protocol) -> dict[str, object] | None:
    if (table := protocol.randomization) is None:
        return None
    floor = {"min_probability": table.floor(len(protocol.arms))}
    return table.model_dump(exclude={"needs_acknowledgement"}) | floor


def _changes_of_schedule(state: TrialState, new: Protocol) -> Iterator[str]:
    if state.protocol.looks:
        last_randomized_on = state.summary.currency.last_randomized_on
        yield from state.design.refusals_to_move_triggers(new, state.done, last_randomized_on)
        return
    before = state.design.table.looks
    after = new.design.looks
    counted = state.last_count
    if [n for n in before if n <= counted] != [n for n in after if n <= counted]:
        yield f"design.looks: cannot change up to {counted:,}, where looks are already taken."
    elif after != before and (refusal := state.design.refusal_to_move_looks()):
        yield refusal


def _kept(before: object, after: object) -> bool:
    """Return whether a value stands. A table by stratum may gain one that was not foreseen."""
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        return before.items() <= after.items()
    return before == after
