"""Adding a trial, and amending its protocol."""

from collections.abc import Iterator, Mapping, Sequence

from trialwatch.alerts import succession
from trialwatch.blinded.state import TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.protocol.early.doses import DoseFinding
from trialwatch.store import agenda, findings, protocols
from trialwatch.store.tables import CodeBatch, Trial
from trialwatch.store.transaction import Transaction
from trialwatch.vault import new_trial
from trialwatch.views import adaptations
from trialwatch.views.receipts import ProtocolReceipt

_UNBLINDING: tuple[findings.Kind, ...] = ("look", "power", "allocation", "standing")


def add_trial(installation: Installation, protocol: Protocol, content: bytes) -> ProtocolReceipt:
    """`content` is the file that `protocol` was read from, which is kept as it came."""
    with installation.database.lock("trials"), installation.session(writes=True) as session:
        if session.get(Trial, protocol.id):
            raise InputError(
                f"There is already a trial {protocol.id!r}. Amend it, or use a new id."
            )
        tx = Transaction(session, protocol.id, installation.actor, installation.clock())
        vault = new_trial(tx, installation.settings.key_path)
        version = protocols.append(tx, protocol)
        succession.replace_recipients(tx, vault, protocol.recipients, content)
    return _registered(protocol, version)


def amend_trial(
    installation: Installation, trial: str, protocol: Protocol, content: bytes
) -> ProtocolReceipt:
    """Every version is kept. Alerts that are waiting go, at once, to the amended addresses."""
    if protocol.id != trial:
        raise InputError(f"id: this protocol is of another trial than {trial}.")
    with (
        installation.monitoring_paused(trial),
        installation.deliveries_paused(trial),
        installation.writing(trial) as tx,
    ):
        if refusals := list(_refusals(tx, TrialState.load(tx), protocol)):
            raise InputError("\n".join(refusals))
        version = protocols.append(tx, protocol)
        vault = installation.vault(tx)
        of_alerts = succession.replace_recipients(tx, vault, protocol.recipients, content)
        agenda.wake(tx)
    return _registered(protocol, version, of_alerts)


def _refusals(tx: Transaction, state: TrialState, new: Protocol) -> Iterator[str]:
    old = state.protocol
    if new.arms != old.arms and tx.count(CodeBatch):
        yield "arms: cannot change, because treatment codes are stored under them."
    if new.endpoint.kind != old.endpoint.kind and state.fed:
        yield "endpoint.kind: cannot change, because extracts are stored for it."
    if not any(findings.count(tx, kind) for kind in _UNBLINDING):
        return
    frozen = "cannot change: the design froze at the first unblinded computation."
    before, after = old.design.frozen(), new.design.frozen()
    for name in ("kind",) if before["kind"] != after["kind"] else before:
        if not _kept(before[name], after[name]):
            moved = name == "looks" and new.design.looks[-1] != old.design.looks[-1]
            yield f"design.{name}: {'the planned maximum ' * moved}{frozen}"
    if old.open_label != new.open_label:
        yield f"open_label: {frozen}"
    for name in ("strata", "max_follow_up_days", "higher_is_better", "margin"):
        if getattr(new.endpoint, name) != getattr(old.endpoint, name):
            yield f"endpoint.{name}: {frozen}"
    if new.ratio != old.ratio:
        yield f"ratio: {frozen}"
    if new.reestimation != old.reestimation and any(
        table and table.unblinds for table in (old.reestimation, new.reestimation)
    ):
        yield f"reestimation: {frozen}"
    rules = [
        table and table.model_dump(exclude={"needs_acknowledgement"})
        for table in (old.randomization, new.randomization)
    ]
    if rules[0] != rules[1]:
        yield f"randomization: {frozen}"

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


def _warnings(protocol: Protocol) -> Iterator[str]:
    def told(audience: str, kind: str) -> bool:
        return any(
            each.audience == audience and kind in (each.types or [kind])
            for each in protocol.recipients
        )

    finds_dose = isinstance(protocol.design, DoseFinding)
    kind, what = (
        ("dose.advised", "the next dose") if finds_dose else ("boundary.crossed", "a crossing")
    )
    if not (told("closed", kind) or (protocol.open_label and told("open", kind))):
        who = "recipient" if protocol.open_label else "closed recipient"
        yield f"No {who} gets {kind}, so nobody will be alerted to {what}."
    if protocol.weights_follow_data:
        yield adaptations.inexact_level(survival=not protocol.combination)
    if protocol.randomization and not told("randomization", "allocation.updated"):
        yield (
            "No recipient has the audience randomization, so that system must ask for each "
            "update, and acknowledge it."
        )


def _registered(protocol: Protocol, version: int, of_alerts: Sequence[str] = ()) -> ProtocolReceipt:
    return ProtocolReceipt(
        trial=protocol.id,
        protocol_version=version,
        looks=protocol.design.looks,
        unit=endpoint_of(protocol).unit,
        warnings=(*_warnings(protocol), *of_alerts),
    )
