"""The demo trial as a running service, just after its second look, beside two simulated ones."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path
from typing import get_args

from trialwatch.access import accounts, grants
from trialwatch.access.roles import Caller, Role
from trialwatch.designs import design_of, read_protocol
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.feeds import File
from trialwatch.installation import Installation, wall_clock
from trialwatch.operations import reporting
from trialwatch.planning import demo
from trialwatch.planning.replay import FinishedTrial, ReplayClock, Track, play, scratch_installation
from trialwatch.planning.simulated_files import simulated_files
from trialwatch.protocol.feed import ReadingOptions

INTRODUCTION = (
    "The first trial, cancer, is simulated: it has six hypotheses, and has just had its first "
    "interim analysis. The second, cgd, is real. The third is simulated, with adaptive ratios."
)

_TODAY = date(1989, 8, 20)
LAST_EXTRACT_ON = date(1990, 1, 31)
_ONCOLOGY_SEED = 11  # as in the head of its protocol
_ONCOLOGY_MOVED_BY = timedelta(days=12_162)


@dataclass(frozen=True)
class HostedDemo:
    """The installation that serves the demo, with its logins and its last extract."""

    installation: Installation
    logins: list[accounts.Credential]
    last_extract: Path


@contextmanager
def hosted_demo(track: Track) -> Iterator[HostedDemo]:
    """The demo in a scratch home, with an account for each role. Its clock runs on from 1989."""
    # Each with the days between its extracts.
    trials = [(_oncology_trial(), 56), (demo.trial(), 7), (_adaptive_trial(), 7)]
    clock = ReplayClock(_TODAY)
    host = Caller("demo", holds_the_key=True)
    with scratch_installation(clock) as installation:
        for trial, every in trials:
            days = [day for day in trial.extract_days(every) if day <= _TODAY]
            clock.today = days[0]
            for _ in play(installation, clock, trial, track(days)):
                reporting.archive_look(installation, trial.protocol.id)
        logins = [accounts.add(installation, host, "admin", None, admin=True)]
        for role in get_args(Role):
            logins.append(accounts.add(installation, host, role, None))
            for trial, _ in trials:
                grants.grant(installation, host, trial.protocol.id, role, role)
        behind = wall_clock() - clock()
        running = replace(
            installation, clock=lambda: wall_clock() - behind, past_until=LAST_EXTRACT_ON
        )
        yield HostedDemo(running, logins, Path(str(files(demo) / "subjects.csv")))


def _oncology_trial() -> FinishedTrial:
    """The trial of examples/oncology, moved back so that its first look has just been taken."""
    content, name = demo.packaged_file("oncology.toml")

    def moved(day: re.Match[str]) -> str:
        return str(date.fromisoformat(day[0]) - _ONCOLOGY_MOVED_BY)

    protocol_file = (re.sub(r"\d{4}-\d\d-\d\d", moved, content.decode()).encode(), name)
    return _rehearsal(protocol_file, SimulationRequest(seed=_ONCOLOGY_SEED))


def _adaptive_trial() -> FinishedTrial:
    """Three arms and adaptive ratios."""
    request = SimulationRequest(seed=1, truth=[0.05, 0.22], trend=0.1)
    return _rehearsal(demo.packaged_file("adaptive.toml"), request)


def _rehearsal(protocol_file: File, request: SimulationRequest) -> FinishedTrial:
    """A trial as `trialwatch simulate --rehearsal` writes it."""
    simulated = simulated_files(design_of(read_protocol(*protocol_file)), request, date.max)
    return FinishedTrial.read(
        protocol_file, [(simulated.feed, "feed")], (simulated.codes, "codes"), ReadingOptions()
    )
