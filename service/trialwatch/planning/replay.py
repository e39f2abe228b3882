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
from trialwatch.designs import design_of, read_protocol
from trialwatch.errors import InputError
from trialwatch.feeds import Feed, FeedLayout, File, TreatmentCode, read_codes, read_feed
from trialwatch.feeds.adverse_events import event_lists
from trialwatch.feeds.adverse_events.event_lists import AdverseEventList
from trialwatch.feeds.adverse_events.reading import read_adverse_events
from trialwatch.feeds.backdating import known_on, last_safety_day
from trialwatch.feeds.columns import ADVERSE_EVENT_COLUMNS, CODE_COLUMNS
from trialwatch.installation import Clock, Installation, wall_clock
from trialwatch.operations import allocation, decisions, intake, registration, status
from trialwatch.protocol import Protocol
from trialwatch.protocol.feed import ReadingOptions
from trialwatch.settings import Settings
from trialwatch.store import snapshots
from trialwatch.store.tables import Alert
from trialwatch.unblinded.codes import load_codes, receive
from trialwatch.unblinded.later_checks import check_looks
from trialwatch.views.closed import ClosedView
from trialwatch.views.looks import UpcomingLook
from trialwatch.views.open import OpenView
from trialwatch.views.replay import PastAlert, PastForecast, ReplayResult
from trialwatch.views.results import ClosedLook


@dataclass(frozen=True)
class FinishedTrial:
    """The files of a trial, known to be sound."""

    protocol: Protocol
    protocol_file: File
    feed: Feed
    codes_file: File | None
    codes_reading: ReadingOptions
    has_periods: bool
    adverse_list: AdverseEventList | None = None

    @classmethod
    def read(
        cls,
        protocol_file: File,
        feed_files: Sequence[File],
        codes_file: File | None,
        reading: ReadingOptions,
        adverse_events: File | None = None,
    ) -> "FinishedTrial":
        protocol = _for_replay(read_protocol(*protocol_file), reading)
        if design_of(protocol).takes_estimates:
            raise InputError(
                "A trial with an external endpoint cannot be replayed: each analysis needs the "
                "outside model's estimate at a cutoff that is not known beforehand. Add it as a "
                "trial, send the file, and enter the estimates as the analyses fall due."
            )
        if codes_file is None and len(protocol.arms) > 1:
            raise InputError("--codes is required, since the trial has more than one arm.")
        feed_names = FeedLayout.of(protocol).names
        code_names = CODE_COLUMNS if codes_file else ()
        event_names = ADVERSE_EVENT_COLUMNS if adverse_events else ()
        codes_reading = _mapping_only(reading, code_names, excluding=feed_names)
        events_reading = _mapping_only(reading, event_names, excluding=feed_names)
        feed_reading = reading.without({*codes_reading.columns, *events_reading.columns})
        feed = read_feed(feed_files, FeedLayout.of(protocol, feed_reading), as_of=None)
        codes = {}
        if codes_file:
            codes = read_codes(
                codes_file, FeedLayout.for_other_files(protocol, codes_reading), feed.remarks
            )
        adverse_list = None
        if adverse_events:
            today = protocol.today(wall_clock())
            layout = FeedLayout.for_other_files(protocol, events_reading)
            listed = read_adverse_events(adverse_events, layout, today, feed.records, feed.remarks)
            feed = replace(feed, records=listed.records)
            adverse_list = AdverseEventList.of(listed, today)
        if not any("randomized_on" in record for record in feed.records.values()):
            raise InputError(f"{feed_files[0][1]}: has no randomized subject to replay.")
        has_periods = any(code.period is not None for code in codes.values())
        return cls(
            protocol, protocol_file, feed, codes_file, codes_reading, has_periods, adverse_list
        )

    def extract_days(self, every: int) -> list[date]:
        """The days of the extracts, from a step after the first randomization.

        The last is when the data have ended and settled.
        """
        starts = [record.get("randomized_on") for record in self.feed.records.values()]
        first = date.fromisoformat(min(start for start in starts if start))
        last = (self.feed.last_day or first) + timedelta(days=self.protocol.design.settle_days)
        latest_harm = last_safety_day(self.feed.records)
        if latest_harm:
            last = max(last, latest_harm)
        steps = range(every, (last - first).days, every)
        return [*(first + timedelta(days=step) for step in steps), last]


def _for_replay(protocol: Protocol, reading: ReadingOptions) -> Protocol:
    """The protocol with no recipients, no approval of looks, and the user's reading options."""
    unattended = protocol.design.model_copy(update={"approval": False})
    # The options serve all the files, as the protocol's do. Each must be used in its own.
    shared = reading.model_copy(update={"sheet": protocol.feed.sheet})
    feed = protocol.feed.overridden_by(shared)
    return protocol.model_copy(update={"recipients": (), "design": unattended, "feed": feed})


def _mapping_only(
    reading: ReadingOptions, names: Collection[str], *, excluding: Collection[str]
) -> ReadingOptions:
    """Options that state nothing but the mapping of some of our columns."""
    columns = {
        name: title
        for name, title in reading.columns.items()
        if name in names and name not in excluding
    }
    return ReadingOptions(columns=columns)


@dataclass
class ReplayClock:
    """A clock that stands at noon of the day that it is set to."""

    today: date
    zone: tzinfo = UTC

    def __call__(self) -> datetime:
        return datetime.combine(self.today, time(12), self.zone).astimezone(UTC)


Track = Callable[[list[date]], Iterable[date]]


def replay(trial: FinishedTrial, every: int = 7, track: Track = iter) -> ReplayResult:
    """Replay a trial to its final look, with an extract `every` so many days.

    One with several hypotheses may end sooner, as `ends_the_trial` says. `track` may show progress.
    """
    trial_id = trial.protocol.id
    days = trial.extract_days(every)
    clock = ReplayClock(days[0])
    with scratch_installation(clock) as installation:
        views = [outcome.view for outcome in play(installation, clock, trial, track(days))]
        check_looks(installation, trial_id)
        closed = status.closed_status(installation, trial_id)
        forecasts = [_forecast_beside_outcome(view, closed) for view in views]
        return ReplayResult(
            cycles=len(views),
            stopped_at=next((look.number for look in closed.done if ends_the_trial(look)), None),
            forecasts=tuple(each for each in forecasts if each is not None),
            alerts=tuple(_past_alerts(installation, trial_id)),
            open=views[-1],
            closed=closed,
            report_context=status.load_report_context(installation, trial_id),
        )


@contextmanager
def scratch_installation(clock: Clock) -> Iterator[Installation]:
    """An installation in a temporary folder, which is removed afterward."""
    with tempfile.TemporaryDirectory(prefix="trialwatch-") as home:
        # Built without reading the environment, which may name a real database and key.
        settings = Settings.model_construct(home=Path(home))
        with Installation.open(settings, "replay", clock) as installation:
            yield installation


def play(
    installation: Installation, clock: ReplayClock, trial: FinishedTrial, days: Iterable[date]
) -> Iterator[CycleResult]:
    """Register the trial, then on each day store its extract and run the cycle."""
    trial_id = trial.protocol.id
    clock.zone = ZoneInfo(trial.protocol.timezone)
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
        _store_extract(installation, trial, day)
        outcome = run_cycle(installation, trial_id)
        done = _looks_done(installation, trial_id) if outcome.taken else ()
        if done and _follow_advice(installation, trial, done[-1]):
            after = run_cycle(installation, trial_id)
            outcome = replace(after, taken=outcome.taken + after.taken)
        _adopt_allocation_update(installation, trial, day)
        yield outcome
        if any(look.final for look in outcome.taken) or any(map(ends_the_trial, done)):
            return


def ends_the_trial(look: ClosedLook) -> bool:
    """Return whether a trial with several hypotheses stops at an interim analysis.

    It does when its stopping rule is met. With no rule, it does when no hypothesis that holds alpha
    has an analysis ahead, since no other can then be rejected either.
    """
    if look.final or not look.hypotheses:
        return False
    if look.stopping_rule:
        return look.stopping_rule.met
    return all(each.status != "testing" for each in look.hypotheses)


def _looks_done(installation: Installation, trial_id: str) -> Sequence[ClosedLook]:
    # No person is reading, so the demo's audit trail gets no entry for this.
    with installation.reading(trial_id) as tx:
        return status.closed_view_in(status.closed_records(installation, tx)).done


def _store_extract(installation: Installation, trial: FinishedTrial, day: date) -> None:
    """Store what was known of the trial on a day."""
    with installation.writing(trial.protocol.id) as tx:
        records = known_on(trial.feed.records, day, trial.protocol.endpoints)
        if trial.adverse_list:
            listed = trial.adverse_list.model_copy(update={"as_of": day})
            event_lists.store(tx, records, listed, day)
        else:
            snapshots.append(tx, records, day)


def _make_one_period(installation: Installation, trial: FinishedTrial) -> None:
    """Put every subject in the first period, so that no look waits for an acknowledgment."""
    with installation.writing(trial.protocol.id) as tx:
        vault = installation.vault(tx)
        book = load_codes(tx, vault)
        in_first_period = {
            subject: TreatmentCode(code.arm, period=1) for subject, code in book.codes.items()
        }
        receive(tx, vault, book, in_first_period, confirm=True, trusted=True)
    trial.feed.remarks.warnings.append(
        "The codes have no period column, so the replay takes the trial to have kept one ratio "
        "throughout, and none of its own updates takes effect."
    )


def _follow_advice(installation: Installation, trial: FinishedTrial, look: ClosedLook) -> bool:
    """Stand in for a committee that does what the protocol's rule says, and releases it.

    Returns whether there was advice to follow.
    """
    protocol = trial.protocol
    advice = look.advice
    if advice is None:
        return False
    dropped = [arm for arm in protocol.arms[1:] if arm != advice.arm]
    modifies = bool(dropped) or advice.target != advice.planned_target
    minutes = "The replay follows the protocol's rule."
    decisions.record(
        installation, protocol.id, "modify" if modifies else "continue", minutes, drop=dropped
    )
    decisions.release(installation, protocol.id, minutes)
    return True


def _adopt_allocation_update(installation: Installation, trial: FinishedTrial, day: date) -> None:
    """Stand in for a randomization system that follows a new update from the next day."""
    if not trial.has_periods:
        return  # only codes with periods show that a finished trial followed any update
    trial_id = trial.protocol.id
    order = allocation.current(installation, trial_id)
    if order.update and not order.effective_on:
        allocation.acknowledge(installation, trial_id, order.update, day + timedelta(days=1))


def _forecast_beside_outcome(view: OpenView, end: ClosedView) -> PastForecast | None:
    """A view's forecast of its next look, with the day on which that look really came."""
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


def _past_alerts(installation: Installation, trial_id: str) -> list[PastAlert]:
    with installation.reading(trial_id) as tx:
        vault = installation.vault(tx)
        alerts = tx.all(Alert)
    past = []
    for alert in sorted(alerts, key=lambda alert: alert.number):
        day = alert.raised_at.date()
        for notice in outbox.open_notices(alert):
            past.append(PastAlert(raised_on=day, closed=False, notice=notice))
        for notice in outbox.closed_notices(vault, alert):
            past.append(PastAlert(raised_on=day, closed=True, notice=notice))
    return past
