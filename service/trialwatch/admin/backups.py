"""A backup is a zip archive of a SQLite database, whatever the installation runs on.

It never holds the key, so what is sealed stays sealed in it.
"""

import errno
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from pydantic import BaseModel, ValidationError
from sqlmodel import select

from trialwatch import files
from trialwatch.errors import InputError, ServiceError, describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import evidence, restores
from trialwatch.settings import Settings
from trialwatch.store import audit, copying, schema
from trialwatch.store.database import SQLITE_FILE, Database
from trialwatch.store.tables import Trial
from trialwatch.store.verification import Verification
from trialwatch.vault import master
from trialwatch.version import VERSION

_MANIFEST = "manifest.json"


class Manifest(BaseModel):
    software: str
    revision: str  # of the schema
    made_at: datetime
    trials: int
    key_id: str | None  # of the master key that opens it


class Backup(Manifest):
    warnings: tuple[str, ...]


class Restoration(Manifest):
    warnings: tuple[str, ...]
    broken: tuple[Verification, ...]
    checklist: tuple[str, ...]


def back_up(installation: Installation, path: Path) -> Backup:
    """The database as it was at one moment, while the service goes on. It needs no key."""
    if path.exists():
        raise InputError(f"{path}: is there already, and a backup replaces nothing.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with _scratch(path.parent) as folder:
        with _database_in(folder) as copy, installation.session(writes=False) as session:
            key_ids, now = session.exec(select(Trial.key_id)).all(), installation.clock()
            if copying.is_empty(session.connection()):
                raise InputError("The database is empty. Are the settings those of the service?")
            with copy.connect(writes=True) as target:
                copying.copy_rows(session.connection(), target)
            copy.checkpoint()
        manifest = Manifest(
            software=VERSION,
            revision=schema.REVISION,
            made_at=now,
            trials=len(key_ids),
            key_id=next(iter(key_ids), None),
        )
        with (
            files.replacing(path) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            archive.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
            archive.write(folder / SQLITE_FILE, SQLITE_FILE)
    return Backup(**dict(manifest), warnings=_record(installation, now))


def _record(installation: Installation, made_at: datetime) -> tuple[str, ...]:
    """Audit a backup, or return why not. A database that cannot be written needs one most."""
    try:
        with installation.administering() as tx:
            audit.record(tx, "open", "backup.made", made_at=made_at)
    except (ServiceError, OSError) as error:
        why = describe_failure(error)
        return (f"The backup is whole, but the audit trail has no entry for it. {why}",)
    return ()


def restore(installation: Installation, path: Path, *, hold: bool = False) -> Restoration:
    """Into an empty database, whole or not at all. Then the audit trail is verified.

    With `hold`, a trial takes no analysis until its alert of the restore is acknowledged.
    """
    with _scratch(installation.settings.home) as folder:
        with _opened(path) as archive:
            manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
            if manifest.revision > schema.REVISION:
                raise ServiceError(f"{path} is from a newer Trialwatch, {manifest.software}.")
            warnings = _check_key(installation.settings.key_path, manifest)
            with archive.open(SQLITE_FILE) as packed, (folder / SQLITE_FILE).open("wb") as file:
                shutil.copyfileobj(packed, file)
        with (
            _database_in(folder) as copy,
            copy.connect(writes=False) as source,
            installation.database.lock("trials"),
            installation.administering() as tx,
        ):
            if not copying.is_empty(tx.session.connection()):
                raise InputError(
                    "The database is not empty, and a restore replaces nothing. "
                    "Set TRIALWATCH_HOME or TRIALWATCH_DATABASE_URL to a new one."
                )
            copying.copy_rows(source, tx.session.connection())
            restores.record(tx, manifest.made_at, hold=hold)
    verdicts = [
        v for trial in installation.trial_ids() for v in evidence.verify(installation, trial)
    ]
    broken = [v for v in (*verdicts, evidence.verify_accounts(installation)) if v.problem]
    checklist = restores.checklist(hold=hold)
    return Restoration(
        **dict(manifest), warnings=warnings, broken=tuple(broken), checklist=checklist
    )


def _check_key(key_file: Path, manifest: Manifest) -> tuple[str, ...]:
    try:
        if manifest.key_id:
            master.find(key_file, manifest.key_id)
    except master.WrongKeyError as error:
        raise ServiceError(f"{error} Nothing was restored.") from None
    except ServiceError:
        return (f"Put the master key whose id is {manifest.key_id} at {key_file}.",)
    return ()


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """A member's checksum is checked as it is read."""
    with _readable(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                yield archive
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError),
            *(RuntimeError, ValueError),  # for a header that makes no sense
            OSError,
        ) as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise  # a full disk, say, and not a place in the archive that does not exist
            raise InputError(f"{path}: is not a backup of Trialwatch, or is damaged.") from None


def _readable(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read. {error.strerror}.") from None


@contextmanager
def _scratch(within: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".trialwatch-backup-", dir=within) as folder:
        yield Path(folder)


@contextmanager
def _database_in(folder: Path) -> Iterator[Database]:
    with closing(Database(Settings.model_construct(home=folder))) as database:
        schema.migrate(database)
        yield database
