"""The demo trial as a running service, just after its second look, beside a simulated one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import get_args

from trialwatch.access import accounts, grants
from trialwatch.access.roles import Caller, Role
from trialwatch.designs import design_of, read_protocol
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.installation import Installation, wall_clock
from trialwatch.operations import reporting
from trialwatch.planning import demo
from trialwatch.planning.replay import FinishedTrial, ReplayClock, Track, play, scratch_installation
from trialwatch.planning.simulated_files import simulated_files
from trialwatch.protocol.feed import ReadingOptions

_TODAY = date(1989, 8, 20)
LAST_EXTRACT_ON = date(1990, 1, 31)


@dataclass(frozen=True)
class HostedDemo:
    """The installation that serves the demo, with its logins and its last extract."""

    installation: Installation
    logins: list[accounts.Credential]
    last_extract: Path


@contextmanager
def hosted_demo(track: Track) -> Iterator[HostedDemo]:
    """The demo in a scratch home, with an account for each role. Its clock runs on from 1989."""
    trials = [demo.trial(), _simulated_trial()]
    clock = ReplayClock(_TODAY)
    host = Caller("demo", holds_the_key=True)
    with scratch_installation(clock) as installation:
        for trial in trials:
            days = [day for day in trial.extract_days(7) if day <= _TODAY]
            clock.today = days[0]
            for _ in play(installation, clock, trial, track(days)):
                reporting.archive_look(installation, trial.protocol.id)
        logins = [accounts.add(installation, host, "admin", None, admin=True)]
        for role in get_args(Role):
            logins.append(accounts.add(installation, host, role, None))
            for trial in trials:
                grants.grant(installation, host, trial.protocol.id, role, role)
        behind = wall_clock() - clock()
        running = replace(
            installation, clock=lambda: wall_clock() - behind, past_until=LAST_EXTRACT_ON
        )
        yield HostedDemo(running, logins, Path(str(files(demo) / "subjects.csv")))


def _simulated_trial() -> FinishedTrial:
    """Three arms and adaptive ratios, as `trialwatch simulate --rehearsal` writes such a trial."""
    protocol_file = demo.packaged_file("adaptive.toml")
    design = design_of(read_protocol(*protocol_file))
    request = SimulationRequest(seed=1, truth=[0.05, 0.22], trend=0.1)
    simulated = simulated_files(design, request, date.max)
    return FinishedTrial.read(
        protocol_file, [(simulated.feed, "feed")], (simulated.codes, "codes"), ReadingOptions()
    )
