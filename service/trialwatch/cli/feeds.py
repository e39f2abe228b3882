"""The commands that take in a trial's data: `ingest`, `codes` and the `feed` group."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialwatch.cli.parameters import (
    AsOf,
    CodesFile,
    FeedFiles,
    Json,
    Trial,
    all_or_nothing,
    open_installation,
    read_file,
)
from trialwatch.cli.reading_options import with_reading_options
from trialwatch.cli.terminal import complain, emit, print_receipt, tell, warn

if TYPE_CHECKING:
    from trialwatch.protocol.feed import ReadingOptions

DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change; store nothing.")]


@with_reading_options
def ingest(
    trial: Trial,
    files: FeedFiles,
    as_of: AsOf = None,
    merge: Annotated[
        bool, typer.Option("--merge", help="Keep the last extract's columns that the file lacks.")
    ] = False,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Store it even if it would be held.")
    ] = False,
    dry_run: DryRun = False,
    json: Json = False,
    *,
    reading: "ReadingOptions",
) -> None:
    """Store a full blinded extract. It is analyzed by the next cycle.

    One that is older than the last, loses or rewrites many subjects, or has far more events than
    can be expected, is held, with exit status 2.
    """
    from trialwatch.operations import intake

    if merge:
        reading = reading.model_copy(update={"merge": True})
    with all_or_nothing(), open_installation() as installation:
        receipt = intake.ingest(
            installation,
            trial,
            [read_file(file) for file in files],
            as_of=as_of,
            reading=reading,
            confirm=confirm,
            dry_run=dry_run,
        )
    if receipt.outcome != "held" or dry_run:
        print_receipt(receipt, json)
        return
    warn(receipt.warnings)
    if json:
        emit(receipt)
    complain(f"{receipt.sentence} If it is right, run `trialwatch feed confirm {trial}`.")
    raise typer.Exit(2)


@with_reading_options
def post_records(
    trial: Trial,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Records, as JSON Lines or a table.")
    ],
    key: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="For the records that have no key of their own."),
    ] = None,
    as_of: AsOf = None,
    dry_run: DryRun = False,
    json: Json = False,
    *,
    reading: "ReadingOptions",
) -> None:
    """Add, correct or retract single records. They may come twice, or out of order."""
    from trialwatch.operations import intake

    with all_or_nothing(), open_installation() as installation:
        receipt = intake.receive_records(
            installation,
            trial,
            read_file(file),
            key=key,
            as_of=as_of,
            reading=reading,
            dry_run=dry_run,
        )
    print_receipt(receipt, json)


@with_reading_options
def post_adverse_events(
    trial: Trial,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="One row an adverse event.")],
    as_of: AsOf = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Even if it is older or shorter.")
    ] = False,
    dry_run: DryRun = False,
    json: Json = False,
    *,
    reading: "ReadingOptions",
) -> None:
    """Store the full list of adverse events: subject_id, term, date, serious and grade."""
    from trialwatch.operations import intake

    with all_or_nothing(), open_installation() as installation:
        receipt = intake.receive_adverse_events(
            installation,
            trial,
            read_file(file),
            as_of=as_of,
            reading=reading,
            confirm=confirm,
            dry_run=dry_run,
        )
    print_receipt(receipt, json)


def confirm_held(trial: Trial, json: Json = False) -> None:
    """Store the extract that is being held."""
    from trialwatch.operations import intake

    with open_installation() as installation:
        print_receipt(intake.confirm_held(installation, trial), json)


def discard_held(trial: Trial, json: Json = False) -> None:
    """Throw away the extract that is being held."""
    from trialwatch.operations import intake

    with open_installation() as installation:
        intake.discard_held(installation, trial)
    tell({"trial": trial, "discarded": True}, "The held extract is discarded.", json)


@with_reading_options
def codes(
    trial: Trial,
    file: CodesFile,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Use codes that are changed, or do not fit the ratio.")
    ] = False,
    json: Json = False,
    *,
    reading: "ReadingOptions",
) -> None:
    """Store treatment codes, encrypted. A changed code is held until it is confirmed."""
    from trialwatch.operations import intake

    with all_or_nothing(), open_installation() as installation:
        receipt = intake.receive_codes(
            installation, trial, read_file(file), reading=reading, confirm=confirm
        )
    print_receipt(receipt, json)
