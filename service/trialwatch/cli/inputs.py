"""The commands that store a file: `trial add`, `trial amend`, `ingest` and `codes`."""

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
from trialwatch.cli.terminal import acknowledge


def add_trial(file: ProtocolFile, json: Json = False) -> None:
    """Register a trial from its protocol."""
    from trialwatch.operations import registration
    from trialwatch.protocol import read_protocol

    with all_or_nothing():
        content, name = read(file)
        protocol = read_protocol(content, name)
        with installation() as here:
            acknowledge(registration.add_trial(here, protocol, content), json)


def amend_trial(file: ProtocolFile, json: Json = False) -> None:
    """Replace a trial's protocol. Every version is kept, and a frozen design cannot change."""
    from trialwatch.operations import registration
    from trialwatch.protocol import read_protocol

    with all_or_nothing(), installation() as here:
        content, name = read(file)
        protocol = read_protocol(content, name)
        acknowledge(registration.amend_trial(here, protocol.id, protocol, content), json)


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
    """Store a full blinded extract. It is analyzed by the next cycle."""
    from trialwatch.operations import intake

    with all_or_nothing(), installation() as here:
        receipt = intake.ingest(
            here, trial, *read(file), as_of=as_of, date_order=date_order, confirm=confirm
        )
    acknowledge(receipt, json)


def codes(
    trial: Trial,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV of subject_id and arm.")],
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Let this file's codes replace those in force.")
    ] = False,
    json: Json = False,
) -> None:
    """Store treatment codes, encrypted. A changed code is held until it is confirmed."""
    from trialwatch.operations import intake

    with all_or_nothing(), installation() as here:
        acknowledge(intake.receive_codes(here, trial, *read(file), confirm=confirm), json)
