"""The operator's commands: `backup`, `restore` and `key rotate`."""

from pathlib import Path
from typing import Annotated

import typer

from trialwatch.cli.parameters import Json, open_installation
from trialwatch.cli.terminal import complain, tell, warn

Backup = Annotated[Path, typer.Argument(metavar="FILE", help="The backup, a zip archive.")]
Hold = Annotated[
    bool,
    typer.Option("--hold", help="Take no analysis until the restore's alert is acknowledged."),
]


def backup(file: Backup, json: Json = False) -> None:
    """Copy the database to a new file, while the service runs. The key is not in it."""
    from trialwatch.admin.backups import back_up
    from trialwatch.wording import counted

    with open_installation() as installation:
        made = back_up(installation, file)
    words = f"Wrote {counted(made.trials, 'trial')} to {file}."
    if made.key_id:
        words += f" Keep the master key, whose id is {made.key_id}, somewhere else."
    tell(made, words, json)
    warn(made.warnings)


def restore(file: Backup, hold: Hold = False, json: Json = False) -> None:
    """Load a backup into an empty database. Exits with 1 if its audit trail does not verify."""
    from trialwatch.admin import backups
    from trialwatch.wording import counted, moment

    with open_installation() as installation:
        done = backups.restore(installation, file, hold=hold)
    words = f"Restored {counted(done.trials, 'trial')} as of {moment(done.made_at)}."
    if not done.broken:
        words += " The audit trail verifies."
    words += " It lacks all that happened since, so before you start the service:"
    steps = [f"{number}. {step}" for number, step in enumerate(done.checklist, start=1)]
    tell(done, "\n".join([words, *steps]), json)
    warn(done.warnings)
    for verdict in done.broken:
        complain(f"{verdict.trial or '(accounts)'}, {verdict.chain}: {verdict.problem}")
    if done.broken:
        raise typer.Exit(1)


def rotate_key(json: Json = False) -> None:
    """Replace the master key, while the service runs.

    The new key is generated, unless KEY_FILE.next holds one. With several machines, put that file
    on each of them first.
    """
    from trialwatch.admin import key_rotation

    with open_installation() as installation:
        done = key_rotation.rotate_key(installation)
    words = (
        f"The master key {done.key_file} is new, with the id {done.key_id}. Copy it to a safe "
        f"place now. Earlier backups need the old one, which is in {done.retired_file}."
    )
    tell(done, words, json)
