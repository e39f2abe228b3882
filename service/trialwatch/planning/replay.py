"""A finished trial, taken through the real cycle in a scratch home. Nothing is sent."""

import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from trialwatch.alerts import outbox
from trialwatch.cycle import CycleResult, run_cycle
from trialwatch.errors import InputError
from trialwatch.feeds import (
    Feed,
    FeedLayout,
    File,
    TreatmentCode,
    adverse_lists,
    read_codes,
    read_feed,
)
from trialwatch.feeds.adverse import read_adverse_events
from trialwatch.feeds.adverse_lists import AdverseList
from trialwatch.feeds.columns import OF_ADVERSE_EVENTS, OF_CODES
from trialwatch.feeds.past import known_on, last_safety_day
from trialwatch.installation import Clock, Installation, wall_clock
from trialwatch.operations import allocation, decisions, intake, registration, status
from trialwatch.protocol import Protocol, read_protocol
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.settings import Settings
from trialwatch.store import snapshots
from trialwatch.store.tables import Alert
from trialwatch.unblinded.codes import CodeBook, receive
from trialwatch.unblinded.second_opinions import check_looks
from trialwatch.views.closed import ClosedView
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.open import OpenView
from trialwatch.views.replay import PastAlert, PastForecast, ReplayResult


@dataclass(frozen=True)
class FinishedTrial:
    """The files of a trial, known to be sound."""

    protocol: Protocol
    protocol_file: File
    feed: Feed
    codes_file: File | None
    codes_reading: ReadingOptions
    has_periods: bool
    adverse_list: AdverseList | None = None

    @classmethod
    def read(
        cls,
        protocol_file: File,
        feed_files: Sequence[File],
        codes_file: File | None,
        reading: ReadingOptions,
        adverse_events: File | None = None,
    ) -> "FinishedTrial":
        protocol = read_protocol(*protocol_file)
        unattended = protocol.design.model_copy(update={"approval": False})
        # The options serve all the files, as the protocol's do. Each must be used in its own.
        shared = reading.model_copy(update={"sheet": protocol.feed.sheet})
        changes = {
            "recipients": (),
            "design": unattended,
            "feed": protocol.feed.overridden_by(shared),
        }
        protocol = protocol.model_copy(update=changes)
        if codes_file is None and len(protocol.arms) > 1:
            raise InputError("--codes is required, since the trial has more than one arm.")
        feed_names = FeedLayout.of(protocol).names
        of_codes = _mapping_of(reading, OF_CODES if codes_file else (), feed_names)
        of_events = _mapping_of(reading, OF_ADVERSE_EVENTS if adverse_events else (), feed_names)
        of_feed = reading.without({*of_codes.columns, *of_events.columns})
        feed = read_feed(feed_files, FeedLayout.of(protocol, of_feed), as_of=None)
        codes = {}
        if codes_file:
            codes = read_codes(
                codes_file, FeedLayout.for_other_files(protocol, of_codes), feed.remarks
            )
        adverse_list = None
        if adverse_events:
            today = protocol.today(wall_clock())
            layout = FeedLayout.for_other_files(protocol, of_events)
            listed = read_adverse_events(adverse_events, layout, today, feed.records, feed.remarks)
            feed = replace(feed, records=listed.records)
            adverse_list = AdverseList.of(listed, today)
        if not any("randomized_on" in record for record in feed.records.values()):
            raise InputError(f"{feed_files[0][1]}: has no randomized subject to replay.")
        has_periods = any(code.period is not None for code in codes.values())
        return cls(protocol, protocol_file, feed, codes_file, of_codes, has_periods, adverse_list)

    def extract_days(self, every: int) -> list[date]:
        """From a step after the first randomization until the data have ended and settled."""
        starts = filter(
            None, (record.get("randomized_on") for record in self.feed.records.values())
        )
        first = date.fromisoformat(min(starts))
        last = (self.feed.last_day or first) + timedelta(days=self.protocol.design.settle_days)
        if latest_harm := last_safety_day(self.feed.records):
            last = max(last, latest_harm)
        return [first + timedelta(days=d) for d in range(every, (last - first).days, every)] + [
            last
        ]


def _mapping_of(
    reading: ReadingOptions, names: Collection[str], but: Collection[str]
) -> ReadingOptions:
    columns = reading.columns.items()
    return ReadingOptions(columns={k: title for k, title in columns if k in names and k not in but})


@dataclass
class ReplayClock:
    today: date
    zone: tzinfo = UTC

    def __call__(self) -> datetime:
        return datetime.combine(self.today, time(12), self.zone).astimezone(UTC)


Track = Callable[[list[date]], Iterable[date]]


def replay(trial: FinishedTrial, every: int = 7, track: Track = iter) -> ReplayResult:
    """An extract arrives `every` so many days until the final look. `track` may show progress."""
    days, trial_id = trial.extract_days(every), trial.protocol.id
    clock = ReplayClock(days[0])
    with scratch_installation(clock) as installation:
        views = [outcome.view for outcome in play(installation, clock, trial, track(days))]
        check_looks(installation, trial_id)
        closed = status.closed_status(installation, trial_id)
        judged = (_judged(view, closed) for view in views)
        return ReplayResult(
            cycles=len(views),
            forecasts=tuple(filter(None, judged)),
            alerts=tuple(_alerts(installation, trial_id)),
            open=views[-1],
            closed=closed,
            background=status.load_report_context(installation, trial_id),
        )


@contextmanager
def scratch_installation(clock: Clock) -> Iterator[Installation]:
    with tempfile.TemporaryDirectory(prefix="trialwatch-") as home:
        # Built without reading the environment, which may name a real database and key.
        settings = Settings.model_construct(home=Path(home))
        with Installation.open(settings, "replay", clock) as installation:
            yield installation


def play(
    installation: Installation, clock: ReplayClock, trial: FinishedTrial, days: Iterable[date]
) -> Iterator[CycleResult]:
    """Register the trial, then on each day store its extract and run the cycle."""
    trial_id, clock.zone = trial.protocol.id, ZoneInfo(trial.protocol.timezone)
    registration.add_trial(installation, trial.protocol, trial.protocol_file[0])
    if trial.codes_file:
        receipt = intake.receive_codes(
            installation, trial_id, trial.codes_file, reading=trial.codes_reading, confirm=True
        )
        trial.feed.remarks.warnings.extend(receipt.warnings)
    if trial.protocol.randomization and not trial.has_periods:
        _make_one_period(installation, trial)
    for day in days:
        clock.today = day
        with installation.writing(trial_id) as tx:
            records = known_on(trial.feed.records, day)
            if trial.adverse_list:
                listed = trial.adverse_list.model_copy(update={"as_of": day})
                adverse_lists.store(tx, records, listed, day)
            else:
                snapshots.append(tx, records, day)
        outcome = run_cycle(installation, trial_id)
        if _follow_advice(installation, trial, outcome):
            after = run_cycle(installation, trial_id)
            outcome = replace(after, taken=outcome.taken + after.taken)
        _adopt_updates(installation, trial, day)
        yield outcome
        if any(look.final for look in outcome.taken):
            return


def _make_one_period(installation: Installation, trial: FinishedTrial) -> None:
    """Put every subject in the first period, so that no look waits for an acknowledgment."""
    with installation.writing(trial.protocol.id) as tx:
        vault = installation.vault(tx)
        book = CodeBook.load(tx, vault)
        in_first = {
            subject: TreatmentCode(code.arm, period=1) for subject, code in book.codes.items()
        }
        receive(tx, vault, book, in_first, confirm=True, trusted=True)
    trial.feed.remarks.warnings.append(
        "The codes have no period column, so the replay takes the trial to have kept one ratio "
        "throughout, and none of its own updates takes effect."
    )


def _follow_advice(installation: Installation, trial: FinishedTrial, outcome: CycleResult) -> bool:
    """Stand in for a committee that does what the protocol's rule says, and releases it."""
    protocol = trial.protocol
    if not (outcome.taken and (protocol.awaits_release or protocol.selects)):
        return False
    look = status.closed_status(installation, protocol.id).done[-1]
    if look.advice is None:
        return False
    others = [arm for arm in protocol.arms[1:] if arm != look.advice.arm]
    changes = others or look.advice.target != look.advice.planned_target
    words = "The replay follows the protocol's rule."
    decisions.record(
        installation, protocol.id, "modify" if changes else "continue", words, drop=others
    )
    decisions.release(installation, protocol.id, words)
    return True


def _adopt_updates(installation: Installation, trial: FinishedTrial, day: date) -> None:
    """Only codes with periods show that a finished trial followed any update."""
    if trial.has_periods:
        order = allocation.current(installation, trial.protocol.id)
        if order.update and not order.effective_on:
            allocation.acknowledge(
                installation, trial.protocol.id, order.update, day + timedelta(1)
            )


def _judged(view: OpenView, end: ClosedView) -> PastForecast | None:
    nearest = next((look for look in view.looks if isinstance(look, UpcomingLook)), None)
    if nearest is None or view.as_of is None:
        return None
    look = next(look for look in end.looks if look.number >= nearest.number)
    return PastForecast(
        **dict(nearest.forecast),
        as_of=view.as_of,
        events=view.events,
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
