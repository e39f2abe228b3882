"""A watched folder for each trial. A file is read only once it is surely whole."""

import re
import signal
import sys
import time
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from trialwatch import size_limits
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.operations import intake
from trialwatch.protocol import Protocol
from trialwatch.wording import listed

_REFUSED = ".refused"
_REASON = ".refused.txt"
_MARKER = ".done"
_UNFINISHED = (
    ".part",
    ".partial",
    ".filepart",
    ".tmp",
    ".temp",
    ".crdownload",
    ".swp",
    ".lock",
    "~",
)
_DATED = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)")


def ready(folder: Path, protocol: Protocol) -> list[Path]:
    """The files that are whole, oldest first. To keep their order, none passes one that is not."""
    found = []
    with suppress(FileNotFoundError):  # its writer has renamed it
        oldest_first = sorted(
            waiting(folder), key=lambda path: (_extract_date(path, protocol), path.stat().st_mtime)
        )
        for path in oldest_first:
            if not _is_whole(path, protocol):
                break
            found.append(path)
    return found


def waiting(folder: Path) -> list[Path]:
    """The deliveries in a folder, whether or not they are whole yet."""
    if not folder.is_dir():
        return []
    return [path for path in folder.iterdir() if _is_a_delivery(path)]


def _is_a_delivery(path: Path) -> bool:
    if path.name.startswith((".", "~")):
        return False
    if path.name.lower().endswith((*_UNFINISHED, _REFUSED, _REASON, _MARKER)):
        return False
    return path.is_file() and not path.is_symlink()


def collect(installation: Installation, protocol: Protocol) -> list[str]:
    """Take in each file that is ready, and remove it. A refused one stays, with its reason."""
    notes = []
    folder = installation.inbox_of(protocol.id)
    folder.mkdir(parents=True, exist_ok=True)
    for paths in _deliveries(folder, protocol):
        before = [*map(_stamp, paths)]
        as_of = _extract_date(paths[0], protocol)
        files = [(_content(path), path.name) for path in paths]
        if [*map(_stamp, paths)] != before:
            break
        try:
            receipt = intake.ingest(installation, protocol.id, files, as_of=as_of)
        except InputError as error:
            for path in paths:
                _beside(path, _REASON).write_text(f"{error}\n", errors="replace")
                path.replace(_beside(path, _REFUSED))
                notes.append(f"{path.name} was refused. The reason is beside it, in the inbox.")
        else:
            notes.append(f"{listed([path.name for path in paths])}: {receipt.with_warnings}")
            if [*map(_stamp, paths)] == before:
                for path in paths:
                    path.unlink()
        for path in paths:
            _beside(path, _MARKER).unlink(missing_ok=True)
    return notes


def _deliveries(folder: Path, protocol: Protocol) -> list[list[Path]]:
    """The files that are ready, as the deliveries that they make: usually one each.

    Recurrent events need a second file. There the files of one extract date are one delivery,
    which waits until all of them are whole.
    """
    paths = ready(folder, protocol)
    if not any(table.recurs for table in protocol.endpoint_tables):
        return [[path] for path in paths]
    by_date: dict[date, list[Path]] = defaultdict(list)
    try:
        for path in paths:
            by_date[_extract_date(path, protocol)].append(path)
        unfinished = {_extract_date(path, protocol) for path in {*waiting(folder)} - {*paths}}
    except FileNotFoundError:  # its writer has renamed it
        return []
    return [together for day, together in by_date.items() if day not in unfinished]


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(size_limits.FILE_BYTES + 1)


def _is_whole(path: Path, protocol: Protocol) -> bool:
    if protocol.feed.inbox_marker:
        return _beside(path, _MARKER).exists()
    status = path.stat()
    # A copy may set the time of modification back, but not that of the last change of any kind.
    quiet = time.time() - max(status.st_mtime, status.st_ctime) >= protocol.feed.inbox_quiet_seconds
    return quiet and status.st_size > 0 and not _is_being_written(path)


def _is_being_written(path: Path) -> bool:
    """Linux refuses a lease on a file that is open for writing. Elsewhere it cannot be told."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the usual signal would end us
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:  # any other refusal is of the lease itself, as on another's file
        return isinstance(error, BlockingIOError)
    return False


def _extract_date(path: Path, protocol: Protocol) -> date:
    """The date in the file's name, or else the day that it was last written."""
    named = _DATED.search(path.name)
    if named:
        with suppress(ValueError):
            return date(*map(int, named.groups()))
    return protocol.today(datetime.fromtimestamp(path.stat().st_mtime, UTC))


def _stamp(path: Path) -> tuple[int, int, int]:
    """What changes when a file is replaced or written to."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)
