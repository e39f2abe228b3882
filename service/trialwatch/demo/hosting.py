"""The demo trial as a running service, on the night after its second look."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import get_args

from trialwatch import demo
from trialwatch.access import accounts, grants
from trialwatch.access.roles import Caller, Role
from trialwatch.installation import Installation, wall_clock
from trialwatch.operations import reporting
from trialwatch.replay import ReplayClock, Track, play, scratch_installation

_TODAY = date(1989, 8, 20)
LAST_EXTRACT_ON = date(1990, 1, 31)


@dataclass(frozen=True)
class Stage:
    installation: Installation
    logins: list[accounts.Credential]
    last_extract: Path


@contextmanager
def staged(track: Track) -> Iterator[Stage]:
    """In a scratch home, with an account named for each role. Its clock runs on from 1989."""
    trial = demo.trial()
    days = [day for day in trial.extract_days(7) if day <= _TODAY]
    clock, host = ReplayClock(days[0]), Caller("demo", holds_the_key=True)
    with scratch_installation(clock) as installation:
        for _ in play(installation, clock, trial, track(days)):
            reporting.archive_look(installation, trial.protocol.id)
        logins = [accounts.add(installation, host, "admin", None, admin=True)]
        for role in get_args(Role):
            logins.append(accounts.add(installation, host, role, None))
            grants.grant(installation, host, trial.protocol.id, role, role)
        behind = wall_clock() - clock()
        running = replace(installation, clock=lambda: wall_clock() - behind)
        yield Stage(running, logins, Path(str(files(demo) / "subjects.csv")))
