"""The end of a trial: `trial close`, `reopen`, `export` and `delete`, and `subject erase`."""

from pathlib import Path
from typing import Annotated

import typer

from trialwatch import atomic_files
from trialwatch.cli.parameters import Json, Trial, open_installation
from trialwatch.cli.terminal import print_receipt, tell, warn
from trialwatch.errors import InputError

Confirm = Annotated[bool, typer.Option("--confirm", help="Do it. It cannot be undone.")]
SealedReason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It stays closed.")]


def close(
    trial: Trial,
    reason: SealedReason = "",
    cancel_alerts: Annotated[
        bool, typer.Option("--cancel-alerts", help="Close even if alerts have not arrived.")
    ] = False,
    json: Json = False,
) -> None:
    """Stop taking data, analyses and nights, and sending alerts. All stays readable."""
    from trialwatch.operations import closing

    with open_installation() as installation:
        print_receipt(closing.close(installation, trial, reason, cancel_alerts=cancel_alerts), json)


def reopen(trial: Trial, reason: SealedReason, json: Json = False) -> None:
    """Monitor a closed trial again."""
    from trialwatch.operations import closing

    with open_installation() as installation:
        print_receipt(closing.reopen(installation, trial, reason), json)


def export(
    trial: Trial,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new zip archive.")],
    json: Json = False,
) -> None:
    """Write the whole trial in open formats, for the archive. It is unblinded, and audited."""
    from trialwatch.operations import exporting

    if out.exists():
        raise InputError(f"{out}: is there already, and an export replaces nothing.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with open_installation() as installation, atomic_files.replacing(out) as file:
        manifest = exporting.export(installation, trial, file)
    problems = [chain.problem for chain in manifest.audit if chain.problem]
    warn(f"The audit trail does not verify. {problem}" for problem in problems)
    message = f"Wrote {trial} to {out}. It is unblinded and not encrypted, so keep it closed."
    tell(manifest, message, json)


def delete(
    trial: Trial,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. Admins can read it.")] = "",
    confirm: Confirm = False,
    json: Json = False,
) -> None:
    """Delete a closed trial and all that is stored of it."""
    from trialwatch.operations import closing

    with open_installation() as installation:
        print_receipt(closing.delete_trial(installation, trial, reason, confirm=confirm), json)


def erase(
    trial: Trial,
    subject: Annotated[str, typer.Argument(metavar="SUBJECT", help="Its id in the extract.")],
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why, for the audit trail. Name no subject.")
    ],
    confirm: Confirm = False,
    json: Json = False,
) -> None:
    """Erase one subject from all that is stored of a trial, and keep it out."""
    from trialwatch.operations.erasing import erase_subject

    with open_installation() as installation:
        print_receipt(erase_subject(installation, trial, subject, reason, confirm=confirm), json)
