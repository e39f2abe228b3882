"""The operator's commands: `backup`, `restore` and `key rotate`."""

from pathlib import Path
from typing import Annotated

import typer

from trialwatch.cli.parameters import Json, open_installation
from trialwatch.cli.terminal import complain, tell, warn

BackupFile = Annotated[Path, typer.Argument(metavar="FILE", help="The backup, a zip archive.")]
Hold = Annotated[
    bool,
    typer.Option("--hold", help="Take no analysis until the restore's alert is acknowledged."),
]


def backup(file: BackupFile, json: Json = False) -> None:
    """Copy the database to a new file, while the service runs. The key is not in it."""
    from trialwatch.admin.backups import back_up
    from trialwatch.wording import counted

    with open_installation() as installation:
        written = back_up(installation, file)
    message = f"Wrote {counted(written.trials, 'trial')} to {file}."
    if written.key_id:
        message += f" Keep the master key, whose id is {written.key_id}, somewhere else."
    tell(written, message, json)
    warn(written.warnings)


def restore(file: BackupFile, hold: Hold = False, json: Json = False) -> None:
    """Load a backup into an empty database. Exits with 1 if its audit trail does not verify."""
    from trialwatch.admin import backups
    from trialwatch.wording import counted, moment

    with open_installation() as installation:
        restored = backups.restore(installation, file, hold=hold)
    message = f"Restored {counted(restored.trials, 'trial')} as of {moment(restored.made_at)}."
    if not restored.broken:
        message += " The audit trail verifies."
    message += " It lacks all that happened since, so before you start the service:"
    steps = [f"{number}. {step}" for number, step in enumerate(restored.checklist, start=1)]
    tell(restored, "\n".join([message, *steps]), json)
    warn(restored.warnings)
    for verification in restored.broken:
        complain(
            f"{verification.trial or '(accounts)'}, {verification.chain}: {verification.problem}"
        )
    if restored.broken:
        raise typer.Exit(1)


def rotate_key(json: Json = False) -> None:
    """Replace the master key, while the service runs.

    The new key is generated, unless KEY_FILE.next holds one. With several machines, put that file
    on each of them first.
    """
    from trialwatch.admin import key_rotation

    with open_installation() as installation:
        rotation = key_rotation.rotate_key(installation)
    message = (
        f"The master key {rotation.key_file} is new, with the id {rotation.key_id}. "
        "Copy it to a safe place now. "
        f"Earlier backups need the old one, which is in {rotation.retired_file}."
    )
    tell(rotation, message, json)
