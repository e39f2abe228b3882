"""The commands that store something: `trial add`, `ingest` and `codes`."""

from pathlib import Path
from typing import Annotated

import typer

from trialwatch.cli.parameters import (
    AsOf,
    DateOrder,
    FeedFile,
    Json,
    ProtocolFile,
    Trial,
    all_or_nothing,
    installation,
    read,
)
from trialwatch.cli.terminal import emit, say, warn


def add_trial(file: ProtocolFile, json: Json = False) -> None:
    """Register a trial from its protocol."""
    from trialwatch import intake
    from trialwatch.protocol import read_protocol
    from trialwatch.views.phrases import counted

    with all_or_nothing():
        content, name = read(file)
        protocol = read_protocol(content, name)
        with installation() as here:
            intake.add_trial(here, protocol, content)
    if not any(recipient.audience == "closed" for recipient in protocol.recipients):
        warn(["The protocol has no closed recipient, so nobody will be alerted to a crossing."])
    if json:
        emit({"trial": protocol.id, "looks": protocol.design.looks})
        return
    targets = ", ".join(map(str, protocol.design.looks))
    looks = counted(len(protocol.design.looks), "look")
    say(f"Added trial {protocol.id}, with {looks} at {targets} events.")


def ingest(
    trial: Trial,
    file: FeedFile,
    as_of: AsOf = None,
    date_order: DateOrder = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Accept an extract that is older or empty.")
    ] = False,
    json: Json = False,
) -> None:
    """Store a full blinded extract. It is analyzed by the next `run`."""
    from trialwatch import intake
    from trialwatch.views.phrases import counted

    with all_or_nothing(), installation() as here:
        receipt = intake.ingest(
            here, trial, *read(file), as_of=as_of, date_order=date_order, confirm=confirm
        )
    warn(receipt.warnings)
    if json:
        emit(receipt)
    elif receipt.stored:
        say(
            f"Stored snapshot {receipt.snapshot} of {trial}, as of {receipt.as_of}: "
            f"{counted(receipt.subjects, 'subject')} ({receipt.new:,} new, "
            f"{receipt.changed:,} changed, {receipt.vanished:,} vanished)."
        )
    else:
        say(f"This extract is already snapshot {receipt.snapshot} of {trial}. Nothing changed.")


def codes(
    trial: Trial,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV of subject_id and arm.")],
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Let this file's codes replace those in force.")
    ] = False,
    json: Json = False,
) -> None:
    """Store treatment codes, encrypted. A changed code is held until it is confirmed."""
    from trialwatch import intake
    from trialwatch.views.phrases import counted

    with all_or_nothing(), installation() as here:
        receipt = intake.receive_codes(here, trial, *read(file), confirm=confirm)
    if json:
        emit({"trial": trial, **vars(receipt)})
    else:
        say(
            f"Codes for {trial}: {receipt.new:,} new, {receipt.unchanged:,} unchanged, "
            f"{receipt.replaced:,} replaced, {receipt.held:,} held."
        )
    if receipt.held:
        held = f"Held for confirmation: {counted(receipt.held, 'changed code')}."
        warn([f"{held} Looks use the earlier codes until you send these again with --confirm."])
