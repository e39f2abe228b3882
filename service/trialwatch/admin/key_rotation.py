"""Replacing the master key, while the service runs."""

from dataclasses import dataclass
from pathlib import Path

from sqlmodel import col, select

from trialwatch import atomic_files
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.store import audit
from trialwatch.store.tables import Trial
from trialwatch.vault import key_in_use, master_keys
from trialwatch.vault.trial_keys import rewrap


@dataclass(frozen=True)
class KeyRotation:
    """The result of a rotation: the new key's file and id, and the retired key's file."""

    key_file: Path
    key_id: str
    retired_file: Path
    trials: int  # whose keys were wrapped anew


def rotate_key(installation: Installation) -> KeyRotation:
    """Replace the master key by the one in `KEY.next`, which is made if need be.

    Run again, this finishes a rotation that was cut short, or that another machine has made.
    """
    key_file = installation.settings.key_path
    next_file = master_keys.next_file(key_file)
    with installation.database.lock("trials"):
        with installation.administering() as tx:
            old = key_in_use(tx.session, key_file)
            if old is None:
                raise InputError("There are no trials, so no master key is in use.")
            # Both files are on the disk before the database depends on either.
            retired = master_keys.retire(key_file)
            new = master_keys.read_or_make(next_file)
            master_keys.share_owner(key_file, retired, next_file)
            if new == master_keys.read(key_file):
                raise InputError(f"{next_file}: is the present key. Remove it.")
            under_old = select(Trial).where(Trial.key_id != new.id).order_by(col(Trial.id))
            trials = tx.session.exec(under_old.with_for_update()).all()
            for trial in trials:
                rewrap(trial, key_file, new)
            if trials:
                audit.record(tx, "open", "key.rotated", old=old.id, new=new.id)
        atomic_files.move(next_file, key_file)
    return KeyRotation(key_file, new.id, retired, len(trials))
