"""The arguments and options that several commands share, and how they are resolved."""

import getpass
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trialwatch import size_limits
from trialwatch.errors import InputError

if TYPE_CHECKING:
    from trialwatch.installation import Installation


def _parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter("write a date as in 2024-01-31.") from None
    if not 1900 <= day.year < 2200:
        raise typer.BadParameter("the year must be from 1900 to 2199.")
    return day


def day_argument(meaning: str) -> Any:
    """An argument whose value is a date, with `meaning` as its help."""
    return typer.Argument(parser=_parse_date, metavar="DATE", help=meaning)


def day_option(meaning: str, panel: str | None = None) -> Any:
    """An option whose value is a date, with `meaning` as its help."""
    return typer.Option(parser=_parse_date, metavar="DATE", help=meaning, rich_help_panel=panel)


Trial = Annotated[str, typer.Argument(metavar="TRIAL", help="The id in the trial's protocol.")]
ProtocolFile = Annotated[Path, typer.Argument(metavar="PROTOCOL", help="A protocol file (TOML).")]
FeedFiles = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="A blinded extract. Several are joined.")
]
CodesFile = Annotated[Path, typer.Argument(metavar="FILE", help="A table of subject_id and arm.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Closed = Annotated[bool, typer.Option("--closed", help="Unblinded results. This is audited.")]
AsOf = Annotated[
    date | None,
    typer.Option(
        parser=_parse_date, metavar="DATE", help="The extract's date.", show_default="today"
    ),
]


def read_file(path: Path) -> tuple[bytes, str]:
    """A file's content, and its name for messages."""
    try:
        with path.open("rb") as file:
            content = file.read(size_limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read. {error.strerror}.") from None
    size_limits.check_bytes(str(path), len(content))
    return content, str(path)


def open_installation() -> "AbstractContextManager[Installation]":
    """The installation that the environment names, acting as this machine's user."""
    from trialwatch.installation import Installation
    from trialwatch.settings import Settings

    try:
        actor = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        actor = "unknown"
    return Installation.open(Settings.from_environment(), f"command:{actor}")


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Tell the sender of a refused file that none of it was kept."""
    try:
        yield
    except InputError as error:
        separator = "\n" if "\n" in str(error) else " "
        raise InputError(f"{error}{separator}Nothing was stored.") from None
