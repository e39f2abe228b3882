"""A finished trial, taken through the real cycle in a scratch home. Nothing is sent."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from trialwatch import intake, status
from trialwatch.alerts import outbox
from trialwatch.cycle import run_cycle
from trialwatch.errors import InputError
from trialwatch.feeds import Feed, Layout, read_codes, read_feed
from trialwatch.feeds.subjects import DATES
from trialwatch.installation import Installation
from trialwatch.protocol import DateOrder, Protocol, read_protocol
from trialwatch.settings import Settings
from trialwatch.store import snapshots
from trialwatch.store.snapshots import Records
from trialwatch.store.tables import Alert
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import Forecast
from trialwatch.views.timeline import PastAlert, PastForecast, Timeline

File = tuple[bytes, str]  # the content, and the name by which messages call it


@dataclass(frozen=True)
class FinishedTrial:
    """The three files of a trial, known to be sound."""

    protocol: Protocol
    protocol_file: File
    feed: Feed
    codes_file: File

    @classmethod
    def read(
        cls, protocol_file: File, feed_file: File, codes_file: File, date_order: DateOrder | None
    ) -> "FinishedTrial":
        protocol = read_protocol(*protocol_file).model_copy(update={"recipients": ()})
        feed = read_feed(*feed_file, Layout.of(protocol, date_order), as_of=None)
        read_codes(*codes_file, protocol.arms)
        if not any("randomized_on" in record for record in feed.records.values()):
            raise InputError(f"{feed_file[1]}: has no randomized subject to replay.")
        return cls(protocol, protocol_file, feed, codes_file)

    def extract_days(self, every: int) -> list[date]:
        """From a step after the first randomization until the data have ended and settled."""
        starts = filter(
            None, (record.get("randomized_on") for record in self.feed.records.values())
        )
        first = date.fromisoformat(min(starts))
        last = (self.feed.last_day or first) + timedelta(days=self.protocol.design.settle_days)
        return [first + timedelta(days=d) for d in range(every, (last - first).days, every)] + [
            last
        ]


@dataclass
class ReplayClock:
    today: date

    def __call__(self) -> datetime:
        return datetime.combine(self.today, time(23), UTC)


def replay(
    trial: FinishedTrial, every: int = 7, track: Callable[[list[date]], Iterable[date]] = iter
) -> Timeline:
    """An extract arrives `every` so many days until the final look. `track` may show progress."""
    days = trial.extract_days(every)
    clock, trial_id = ReplayClock(days[0]), trial.protocol.id
    with tempfile.TemporaryDirectory(prefix="trialwatch-") as home:
        # Built without reading the environment, which may name a real database and key.
        settings = Settings.model_construct(home=Path(home))
        with Installation.open(settings, "replay", clock) as installation:
            intake.add_trial(installation, trial.protocol, trial.protocol_file[0])
            intake.receive_codes(installation, trial_id, *trial.codes_file)
            forecasts: list[Forecast] = []
            for clock.today in track(days):
                with installation.writing(trial_id) as tx:
                    snapshots.append(tx, known_on(trial.feed.records, clock.today), clock.today)
                outcome = run_cycle(installation, trial_id)
                forecasts += filter(None, [outcome.forecast])
                if any(look.number == len(trial.protocol.design.looks) for look in outcome.taken):
                    break
            closed = status.closed_status(installation, trial_id)
            return Timeline(
                cycles=len(forecasts),
                forecasts=tuple(_judged(each, closed, trial) for each in forecasts if each.targets),
                alerts=tuple(_alerts(installation, trial_id)),
                open=status.open_status(installation, trial_id),
                closed=closed,
            )


def known_on(records: Records, day: date) -> Records:
    """The extract that a data manager would have taken on that day."""
    today = day.isoformat()

    def cut(record: Mapping[str, str]) -> Mapping[str, str]:
        later = {name for name in DATES if record.get(name, "") > today}
        if not later:
            return record
        # Whoever has something still to come is known to be on study today.
        return {k: v for k, v in record.items() if k not in later and k != "last_seen_on"}

    return {
        subject: cut(record)
        for subject, record in records.items()
        if (record.get("enrolled_on") or record["randomized_on"]) <= today
    }


def _judged(forecast: Forecast, end: ClosedView, trial: FinishedTrial) -> PastForecast:
    nearest = forecast.targets[0]
    number = trial.protocol.design.looks.index(nearest.events) + 1
    look = next(look for look in end.looks if look.number >= number)
    return PastForecast(
        **nearest.model_dump(exclude={"events"}),
        as_of=forecast.as_of,
        events=forecast.events,
        look=look.number,
        came_true=None if look.state == "upcoming" else look.cutoff,
    )


def _alerts(installation: Installation, trial_id: str) -> list[PastAlert]:
    with installation.reading(trial_id) as tx:
        vault, alerts = installation.vault(tx), tx.all(Alert)
    return [
        PastAlert(raised_on=alert.raised_at.date(), closed=closed, notice=notice)
        for alert in sorted(alerts, key=lambda alert: alert.number)
        for closed in (False, True)
        for notice in (
            outbox.closed_notices(vault, alert) if closed else outbox.open_notices(alert)
        )
    ]
