"""Adding a trial, and amending its protocol."""

from collections.abc import Iterator, Sequence

from trialwatch.alerts import recipient_changes
from trialwatch.blinded import protocols
from trialwatch.blinded.declarations import NewColumns
from trialwatch.blinded.state import TrialState
from trialwatch.designs import Design, design_of
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.operations import amendments
from trialwatch.operations.receipts import ProtocolReceipt
from trialwatch.protocol import Protocol
from trialwatch.store import due_times, recorded_actions
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.vault import new_trial


def add_trial(installation: Installation, protocol: Protocol, content: bytes) -> ProtocolReceipt:
    """Store a new trial. `content` is its protocol's file, which is kept as it came."""
    with installation.database.lock("trials"), installation.session(writes=True) as session:
        if session.get(Trial, protocol.id):
            raise InputError(
                f"There is already a trial {protocol.id!r}. Amend it, or use a new id."
            )
        tx = Transaction(session, protocol.id, installation.actor, installation.clock())
        vault = new_trial(tx, installation.settings.key_path)
        version = protocols.append(tx, protocol)
        recipient_changes.replace_recipients(tx, vault, protocol.recipients, content)
    return _receipt(protocol, version)


def amend_trial(
    installation: Installation, trial: str, protocol: Protocol, content: bytes
) -> ProtocolReceipt:
    """Store a new version of a protocol. Waiting alerts go, at once, to the amended addresses."""
    if protocol.id != trial:
        raise InputError(f"id: this protocol is of another trial than {trial}.")
    with (
        installation.monitoring_paused(trial),
        installation.deliveries_paused(trial),
        installation.writing(trial) as tx,
    ):
        state = TrialState.load(tx)
        protocol = amendments.with_former_defaults(state.protocol, protocol)
        if refusals := list(amendments.refusals(tx, state, protocol)):
            raise InputError("\n".join(refusals))
        version = protocols.append(tx, protocol)
        of_data = []
        if state.has_feed and amendments.needs_new_extract(state.protocol, protocol):
            recorded_actions.add(tx, "new-columns", NewColumns(snapshot=state.provenance.snapshot))
            of_data = ["No analysis is taken until a new extract brings the data that it adds."]
        vault = installation.vault(tx)
        of_alerts = recipient_changes.replace_recipients(tx, vault, protocol.recipients, content)
        due_times.wake(tx)
    of_design = amendments.warnings(state.protocol, protocol)
    return _receipt(protocol, version, [*of_design, *of_data, *of_alerts])


def _receipt(protocol: Protocol, version: int, of_changes: Sequence[str] = ()) -> ProtocolReceipt:
    design = design_of(protocol)
    triggers = tuple(look.trigger for look in design.looks_after([]) if look.trigger)
    return ProtocolReceipt(
        trial=protocol.id,
        protocol_version=version,
        looks=() if triggers else design.table.looks,
        triggers=triggers,
        hypotheses=tuple(protocol.hypotheses),
        unit=design.trigger_endpoint.unit,
        warnings=(*_warnings(design), *of_changes),
    )


def _warnings(design: Design) -> Iterator[str]:
    protocol = design.protocol

    def is_told(audience: str, type_: str) -> bool:
        return any(
            recipient.audience == audience and type_ in (recipient.types or [type_])
            for recipient in protocol.recipients
        )

    type_, what = design.main_alert
    if not (is_told("closed", type_) or (protocol.open_label and is_told("open", type_))):
        who = "recipient" if protocol.open_label else "closed recipient"
        yield f"No {who} gets {type_}, so nobody will be alerted to {what}."
    yield from design.warnings()
    if protocol.randomization and not is_told("randomization", "allocation.updated"):
        yield (
            "No recipient has the audience randomization, so that system must ask for each "
            "update, and acknowledge it."
        )
