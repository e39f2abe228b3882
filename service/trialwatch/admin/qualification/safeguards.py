"""The safeguards, each tried on the demo trial in a scratch home."""

import csv
import io
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from trialwatch.admin import backups, key_rotation
from trialwatch.admin.qualification.checks import Check, checked
from trialwatch.errors import ServiceError
from trialwatch.installation import Installation
from trialwatch.operations import alerts, evidence, reporting, status
from trialwatch.planning import demo
from trialwatch.planning.replay import FinishedTrial, ReplayClock, play, scratch_installation

_TRIAL, _AFTER_LOOK_2 = "cgd", date(1989, 8, 20)
_EDIT = "UPDATE finding SET software = 'edited' WHERE kind = 'look' AND number = 1"


def check_controls() -> Iterator[Check]:
    for name, control, expected in (
        (
            "The blind",
            _blind,
            "With codes that cross no boundary, all that the blinded can see is the same.",
        ),
        (
            "The key",
            _key,
            "Closed results open after a rotation of the master key, and not with a wrong key.",
        ),
        (
            "The audit trail",
            _trail,
            "The database refuses to edit a look. Edited by force, it fails the verification.",
        ),
        (
            "Reproduction",
            _reproduction,
            "Both looks and the forecast, computed again from what was stored, agree.",
        ),
        (
            "Backup",
            _backup,
            "Restored to a new database, it gives the same closed view and an intact trail.",
        ),
    ):
        yield checked(control, group="controls", name=name, expected=expected)


def _blind() -> str | None:
    seen, crossed = [], []
    for trial in (demo.trial(), _with_other_codes(demo.trial())):
        with _watched(trial) as installation:
            crossed.append(bool(status.closed_status(installation, _TRIAL).done[-1].crossed))
            seen.append(
                {
                    "view": status.open_status(installation, _TRIAL),
                    "report": reporting.current(installation, _TRIAL, "pdf", closed=False),
                    "log of alerts": alerts.open_log(installation, _TRIAL),
                    "audit trail": evidence.trail(installation, _TRIAL, closed=False),
                }
            )
    if crossed != [True, False]:
        return "The two sets of codes should give different results, and do not."
    return next(
        (f"The {name} differs." for name in seen[0] if seen[0][name] != seen[1][name]), None
    )


def _key() -> str | None:
    with _watched(demo.trial()) as installation:
        before = status.closed_status(installation, _TRIAL)
        key_rotation.rotate_key(installation)
        if status.closed_status(installation, _TRIAL) != before:
            return "The closed view has changed."
        installation.settings.key_path.write_text(secrets.token_urlsafe(32))
        try:
            status.closed_status(installation, _TRIAL)
        except ServiceError:
            return None
    return "A wrong key opened them."


def _trail() -> str | None:
    with _watched(demo.trial()) as installation:
        if broken := _broken(installation):
            return broken
        try:
            _execute(installation, _EDIT)
        except IntegrityError:
            _execute(installation, "DROP TRIGGER finding_no_update", _EDIT)
            return None if _broken(installation) else "The edit was not found."
    return "The database took the edit."


def _reproduction() -> str | None:
    with _watched(demo.trial()) as installation:
        agree = [each.agrees for each in evidence.reproduce(installation, _TRIAL)]
    return None if agree == [True] * 3 else f"{sum(agree)} of {len(agree)} agree."


def _backup() -> str | None:
    with (
        _watched(demo.trial()) as installation,
        scratch_installation(installation.clock) as restored,
    ):
        backups.back_up(installation, file := installation.settings.home / "backup.zip")
        restored.settings.key_path.write_bytes(installation.settings.key_path.read_bytes())
        backups.restore(restored, file)
        same = status.closed_status(restored, _TRIAL) == status.closed_status(installation, _TRIAL)
        return _broken(restored) if same else "The closed view differs."


@contextmanager
def _watched(trial: FinishedTrial) -> Iterator[Installation]:
    clock = ReplayClock(_AFTER_LOOK_2)
    with scratch_installation(clock) as installation:
        list(play(installation, clock, trial, [_AFTER_LOOK_2]))
        yield installation


def _with_other_codes(trial: FinishedTrial) -> FinishedTrial:
    """Every third subject in the order of events is treated, so the arms fare alike."""
    records, codes = trial.feed.records, io.StringIO()
    in_order = sorted(records, key=lambda id_: (records[id_].get("event_on", "never"), id_))
    rows = [(id_, trial.protocol.arms[k % 3 == 0]) for k, id_ in enumerate(in_order)]
    csv.writer(codes).writerows([("subject_id", "arm"), *rows])
    return replace(trial, codes_file=(codes.getvalue().encode(), "codes.csv"))


def _broken(installation: Installation) -> str | None:
    return next(filter(None, (v.problem for v in evidence.verify(installation, _TRIAL))), None)


def _execute(installation: Installation, *statements: str) -> None:
    with installation.database.connect(writes=True) as connection:
        for statement in statements:
            connection.execute(text(statement))
