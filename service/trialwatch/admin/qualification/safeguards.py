"""Qualification checks of blinding, encryption, the audit trail, reproduction and backups.

Each is tried on the demo trial in a scratch home. Each `_try` function returns what went wrong, or
None.
"""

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
from trialwatch.admin.qualification.checks import Check, run_check
from trialwatch.errors import ServiceError
from trialwatch.installation import Installation
from trialwatch.operations import alerts, auditing, reporting, status
from trialwatch.planning import demo
from trialwatch.planning.replay import FinishedTrial, ReplayClock, play, scratch_installation

_TRIAL = "cgd"
_AFTER_LOOK_2 = date(1989, 8, 20)
_EDIT = "UPDATE finding SET software = 'edited' WHERE kind = 'look' AND number = 1"


def check_safeguards() -> Iterator[Check]:
    yield run_check(
        _try_the_blind,
        group="controls",
        name="The blind",
        expected="With codes that cross no boundary, all that the blinded can see is the same.",
    )
    yield run_check(
        _try_the_key,
        group="controls",
        name="The key",
        expected=(
            "Closed results open after a rotation of the master key, and not with a wrong key."
        ),
    )
    yield run_check(
        _try_the_audit_trail,
        group="controls",
        name="The audit trail",
        expected="The database refuses to edit a look. Edited by force, it fails the verification.",
    )
    yield run_check(
        _try_reproduction,
        group="controls",
        name="Reproduction",
        expected="Both looks and the forecast, computed again from what was stored, agree.",
    )
    yield run_check(
        _try_a_backup,
        group="controls",
        name="Backup",
        expected="Restored to a new database, it gives the same closed view and an intact trail.",
    )


def _try_the_blind() -> str | None:
    seen = []
    crossed = []
    for trial in (demo.trial(), _with_other_codes(demo.trial())):
        with _after_second_look(trial) as installation:
            crossed.append(bool(status.closed_status(installation, _TRIAL).done[-1].crossed))
            seen.append(
                {
                    "view": status.open_status(installation, _TRIAL),
                    "report": reporting.current(installation, _TRIAL, "pdf", closed=False),
                    "log of alerts": alerts.open_log(installation, _TRIAL),
                    "audit trail": auditing.trail(installation, _TRIAL, closed=False),
                }
            )
    if crossed != [True, False]:
        return "The two sets of codes should give different results, and do not."
    with_real_codes, with_other_codes = seen
    for name in with_real_codes:
        if with_real_codes[name] != with_other_codes[name]:
            return f"The {name} differs."
    return None


def _try_the_key() -> str | None:
    with _after_second_look(demo.trial()) as installation:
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


def _try_the_audit_trail() -> str | None:
    with _after_second_look(demo.trial()) as installation:
        problem = _audit_problem(installation)
        if problem:
            return problem
        try:
            _execute(installation, _EDIT)
        except IntegrityError:
            _execute(installation, "DROP TRIGGER finding_no_update", _EDIT)
            return None if _audit_problem(installation) else "The edit was not found."
    return "The database took the edit."


def _try_reproduction() -> str | None:
    with _after_second_look(demo.trial()) as installation:
        agree = [each.agrees for each in auditing.reproduce(installation, _TRIAL)]
    if len(agree) == 3 and all(agree):  # two looks and the forecast
        return None
    return f"{sum(agree)} of {len(agree)} agree."


def _try_a_backup() -> str | None:
    with (
        _after_second_look(demo.trial()) as installation,
        scratch_installation(installation.clock) as restored,
    ):
        file = installation.settings.home / "backup.zip"
        backups.back_up(installation, file)
        restored.settings.key_path.write_bytes(installation.settings.key_path.read_bytes())
        backups.restore(restored, file)
        same = status.closed_status(restored, _TRIAL) == status.closed_status(installation, _TRIAL)
        return _audit_problem(restored) if same else "The closed view differs."


@contextmanager
def _after_second_look(trial: FinishedTrial) -> Iterator[Installation]:
    clock = ReplayClock(_AFTER_LOOK_2)
    with scratch_installation(clock) as installation:
        list(play(installation, clock, trial, [_AFTER_LOOK_2]))
        yield installation


def _with_other_codes(trial: FinishedTrial) -> FinishedTrial:
    """The trial with every third subject in the order of events treated, so the arms fare alike."""
    records = trial.feed.records
    control, treated = trial.protocol.arms[:2]
    in_order = sorted(records, key=lambda id_: (records[id_].get("event_on", "never"), id_))
    rows = [(id_, treated if k % 3 == 0 else control) for k, id_ in enumerate(in_order)]
    codes = io.StringIO()
    csv.writer(codes).writerows([("subject_id", "arm"), *rows])
    return replace(trial, codes_file=(codes.getvalue().encode(), "codes.csv"))


def _audit_problem(installation: Installation) -> str | None:
    for verification in auditing.verify(installation, _TRIAL):
        if verification.problem:
            return verification.problem
    return None


def _execute(installation: Installation, *statements: str) -> None:
    with installation.database.connect(writes=True) as connection:
        for statement in statements:
            connection.execute(text(statement))
