"""Backing up and restoring the database.

A backup is a zip archive of a SQLite database, whatever the installation runs on. It never holds
the key, so what is sealed stays sealed in it.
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

from trialwatch import atomic_files
from trialwatch.errors import InputError, ServiceError, describe_failure
from trialwatch.installation import Installation
from trialwatch.operations import auditing, restores
from trialwatch.settings import Settings
from trialwatch.store import audit, copying, schema
from trialwatch.store.database import SQLITE_FILE, Database
from trialwatch.store.tables import Trial
from trialwatch.store.verification import Verification
from trialwatch.vault import master_keys
from trialwatch.version import VERSION

_MANIFEST = "manifest.json"


class BackupManifest(BaseModel):
    """What a backup records of itself: release, schema revision, time, trials and master key id."""

    software: str
    revision: str  # of the schema
    made_at: datetime
    trials: int
    key_id: str | None  # of the master key that opens it


class BackupReceipt(BackupManifest):
    """The manifest of a backup that has just been made, with any warnings."""

    warnings: tuple[str, ...]


class RestoreReceipt(BackupManifest):
    """The manifest of a restored backup, with warnings, failed audit checks and a checklist."""

    warnings: tuple[str, ...]
    broken: tuple[Verification, ...]
    checklist: tuple[str, ...]


def back_up(installation: Installation, path: Path) -> BackupReceipt:
    """Write the database as it is at one moment, while the service goes on. It needs no key."""
    if path.exists():
        raise InputError(f"{path}: is there already, and a backup replaces nothing.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with _scratch_folder(path.parent) as folder:
        with _database_in(folder) as copy, installation.session(writes=False) as session:
            key_ids = session.exec(select(Trial.key_id)).all()
            now = installation.clock()
            if copying.is_empty(session.connection()):
                raise InputError("The database is empty. Are the settings those of the service?")
            with copy.connect(writes=True) as target:
                copying.copy_rows(session.connection(), target)
            copy.checkpoint()
        manifest = BackupManifest(
            software=VERSION,
            revision=schema.REVISION,
            made_at=now,
            trials=len(key_ids),
            key_id=key_ids[0] if key_ids else None,
        )
        with (
            atomic_files.replacing(path) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            archive.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
            archive.write(folder / SQLITE_FILE, SQLITE_FILE)
    return BackupReceipt(**dict(manifest), warnings=_audit_backup(installation, now))


def _audit_backup(installation: Installation, made_at: datetime) -> tuple[str, ...]:
    """Audit a backup, or return why not. A database that cannot be written needs one most."""
    try:
        with installation.administering() as tx:
            audit.record(tx, "open", "backup.made", made_at=made_at)
    except (ServiceError, OSError) as error:
        cause = describe_failure(error)
        return (f"The backup is whole, but the audit trail has no entry for it. {cause}",)
    return ()


def restore(installation: Installation, path: Path, *, hold: bool = False) -> RestoreReceipt:
    """Load a backup into an empty database, whole or not at all, and verify its audit trail.

    With `hold`, a trial takes no analysis until its alert of the restore is acknowledged.
    """
    with _scratch_folder(installation.settings.home) as folder:
        with _open_archive(path) as archive:
            manifest = BackupManifest.model_validate_json(archive.read(_MANIFEST))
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
    return RestoreReceipt(
        **dict(manifest),
        warnings=warnings,
        broken=_failed_verifications(installation),
        checklist=restores.checklist(hold=hold),
    )


def _failed_verifications(installation: Installation) -> tuple[Verification, ...]:
    verifications: list[Verification] = []
    for trial in installation.trial_ids():
        verifications += auditing.verify(installation, trial)
    verifications.append(auditing.verify_accounts(installation))
    return tuple(each for each in verifications if each.problem)


def _check_key(key_file: Path, manifest: BackupManifest) -> tuple[str, ...]:
    """Refuse a wrong master key, and return a warning if there is none yet."""
    try:
        if manifest.key_id:
            master_keys.find(key_file, manifest.key_id)
    except master_keys.WrongKeyError as error:
        raise ServiceError(f"{error} Nothing was restored.") from None
    except ServiceError:
        return (f"Put the master key whose id is {manifest.key_id} at {key_file}.",)
    return ()


@contextmanager
def _open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """A backup's archive, whose damage is an input error. Checksums are checked as it is read."""
    with _open_file(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                yield archive
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            ValidationError,
            RuntimeError,  # this and the next are for a header that makes no sense
            ValueError,
            OSError,
        ) as error:
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise  # a full disk, say, and not a place in the archive that does not exist
            raise InputError(f"{path}: is not a backup of Trialwatch, or is damaged.") from None


def _open_file(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read. {error.strerror}.") from None


@contextmanager
def _scratch_folder(within: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".trialwatch-backup-", dir=within) as folder:
        yield Path(folder)


@contextmanager
def _database_in(folder: Path) -> Iterator[Database]:
    with closing(Database(Settings.model_construct(home=folder))) as database:
        schema.migrate(database)
        yield database
