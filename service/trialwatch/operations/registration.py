"""Adding a trial, and amending its protocol."""

from collections.abc import Iterator, Sequence

from trialwatch.alerts import succession
from trialwatch.blinded import protocols, stage_sizes
from trialwatch.blinded.state import TrialState
from trialwatch.early_phase import dropouts
from trialwatch.endpoints import endpoint_of
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.operations import amendments
from trialwatch.operations.receipts import ProtocolReceipt
from trialwatch.protocol import Protocol
from trialwatch.protocol.adaptations import INEXACT_LEVEL
from trialwatch.protocol.early.doses import DoseFinding
from trialwatch.store import agenda
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.vault import new_trial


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
        state = TrialState.load(tx)
        protocol = amendments.with_its_own_test(state.protocol, protocol)
        if refusals := list(amendments.refusals(tx, state, protocol)):
            raise InputError("\n".join(refusals))
        version = protocols.append(tx, protocol)
        vault = installation.vault(tx)
        of_alerts = succession.replace_recipients(tx, vault, protocol.recipients, content)
        agenda.wake(tx)
    return _registered(
        protocol, version, [*amendments.warnings(state.protocol, protocol), *of_alerts]
    )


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
    if assumed := dropouts.assumption(protocol):
        yield assumed
    if protocol.weights_follow_data:
        yield INEXACT_LEVEL
    if small_stage := stage_sizes.planned_warning(protocol):
        yield small_stage
    if protocol.randomization and not told("randomization", "allocation.updated"):
        yield (
            "No recipient has the audience randomization, so that system must ask for each "
            "update, and acknowledge it."
        )


def _registered(
    protocol: Protocol, version: int, of_changes: Sequence[str] = ()
) -> ProtocolReceipt:
    return ProtocolReceipt(
        trial=protocol.id,
        protocol_version=version,
        looks=protocol.design.looks,
        unit=endpoint_of(protocol).unit,
        warnings=(*_warnings(protocol), *of_changes),
    )
