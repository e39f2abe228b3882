"""Prometheus metrics, read from the database at each scrape.

They are totals of open facts. Deliveries to closed recipients are left out, since one that fails
shows that it carried something; so are requests, which show what the committee is doing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlmodel import Session, SQLModel, and_, col, func, select

from trialwatch.admin.readiness import broker_answers
from trialwatch.blinded import conditions
from trialwatch.installation import Installation
from trialwatch.store import closure
from trialwatch.store.tables import Delivery, Finding, Report, Snapshot, Trial, Watch
from trialwatch.version import VERSION

MEDIA_TYPE = CONTENT_TYPE_PLAIN_0_0_4

# Recording a decision makes a round due for a moment, which must not show.
_GRACE = timedelta(minutes=5)
_CONDITIONS = (conditions.FAILED, conditions.STALE, conditions.REJECTED, conditions.HELD)


def exposition(installation: Installation) -> bytes:
    registry, broker = CollectorRegistry(), broker_answers(installation)
    with installation.session(writes=False) as session:
        registry.register(_Totals(session, installation.clock(), broker))
        return generate_latest(registry)


@dataclass(eq=False)
class _Totals(Collector):
    session: Session
    now: datetime
    broker: bool | None

    def collect(self) -> Iterator[Metric]:
        yield InfoMetricFamily("trialwatch", "The release.", {"version": VERSION})
        if self.broker is not None:
            yield _gauge("broker_up", "Whether the broker answers.", self.broker)
        yield from self._trials()
        for name, meaning, total in (
            ("snapshots", "Extracts stored.", self._count(Snapshot)),
            ("looks", "Looks taken.", self._count(Finding, Finding.kind == "look")),
            ("reports", "Reports archived.", self._count(Report)),
        ):
            yield CounterMetricFamily(f"trialwatch_{name}", meaning, total)
        yield from self._deliveries()

    def _trials(self) -> Iterator[Metric]:
        overdue = and_(Trial.due_at <= self.now - _GRACE, closure.is_running(Trial.id))
        yield _gauge("trials", "Trials.", self._count(Trial))
        yield _gauge("rounds_overdue", "Trials due for 5 minutes.", self._count(Trial, overdue))
        yield _gauge("round_delay_seconds", "The longest wait.", self._age(Trial.due_at, overdue))
        troubled = GaugeMetricFamily(
            "trialwatch_trials_in_trouble", "Trials, by condition.", labels=["condition"]
        )
        running = closure.is_running(Watch.trial_id)
        for name in _CONDITIONS:
            holds = Watch.name == name, col(Watch.value).is_not(None)
            troubled.add_metric([name], self._count(Watch, *holds, running))
        yield troubled

    def _deliveries(self) -> Iterator[Metric]:
        is_open = Delivery.audience == "open"
        by_state = GaugeMetricFamily(
            "trialwatch_open_deliveries", "To open recipients, and not arrived.", labels=["state"]
        )
        for state in ("pending", "failed"):
            by_state.add_metric([state], self._count(Delivery, is_open, Delivery.state == state))
        yield by_state
        late = is_open, Delivery.state == "pending", Delivery.due_at <= self.now
        delay = self._age(Delivery.due_at, *late)
        yield _gauge("open_delivery_delay_seconds", "The longest wait for an attempt.", delay)

    def _count(self, table: type[SQLModel], *where: Any) -> int:
        return self.session.exec(select(func.count()).select_from(table).where(*where)).one()

    def _age(self, moment: Any, *where: Any) -> float:
        first = self.session.exec(select(moment).where(*where).order_by(moment).limit(1)).first()
        return (self.now - first).total_seconds() if first else 0.0


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"trialwatch_{name}", meaning, float(value))
