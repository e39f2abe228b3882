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
from trialwatch.store.tables import ConditionState, Delivery, Finding, Report, Snapshot, Trial
from trialwatch.version import VERSION

MEDIA_TYPE = CONTENT_TYPE_PLAIN_0_0_4

# Recording a decision makes a round due for a moment, which must not show.
_GRACE = timedelta(minutes=5)
_CONDITIONS = (conditions.FAILED, conditions.STALE, conditions.REJECTED, conditions.HELD)


def exposition(installation: Installation) -> bytes:
    """The metrics in Prometheus's text format."""
    registry = CollectorRegistry()
    broker_up = broker_answers(installation)
    with installation.session(writes=False) as session:
        registry.register(_DatabaseCollector(session, installation.clock(), broker_up))
        return generate_latest(registry)


@dataclass(eq=False)
class _DatabaseCollector(Collector):
    """The Prometheus collector that reads the metrics from the database."""

    session: Session
    now: datetime
    broker_up: bool | None  # None without a broker

    def collect(self) -> Iterator[Metric]:
        yield InfoMetricFamily("trialwatch", "The release.", {"version": VERSION})
        if self.broker_up is not None:
            yield _gauge("broker_up", "Whether the broker answers.", self.broker_up)
        yield from self._trials()
        yield _counter("snapshots", "Extracts stored.", self._count(Snapshot))
        yield _counter("looks", "Looks taken.", self._count(Finding, Finding.kind == "look"))
        yield _counter("reports", "Reports archived.", self._count(Report))
        yield from self._deliveries()

    def _trials(self) -> Iterator[Metric]:
        overdue = and_(Trial.due_at <= self.now - _GRACE, closure.is_running(Trial.id))
        yield _gauge("trials", "Trials.", self._count(Trial))
        yield _gauge("rounds_overdue", "Trials due for 5 minutes.", self._count(Trial, overdue))
        yield _gauge(
            "round_delay_seconds", "The longest wait.", self._oldest_age(Trial.due_at, overdue)
        )
        by_condition = GaugeMetricFamily(
            "trialwatch_trials_in_trouble", "Trials, by condition.", labels=["condition"]
        )
        running = closure.is_running(ConditionState.trial_id)
        for name in _CONDITIONS:
            holds = and_(ConditionState.name == name, col(ConditionState.value).is_not(None))
            by_condition.add_metric([name], self._count(ConditionState, holds, running))
        yield by_condition

    def _deliveries(self) -> Iterator[Metric]:
        is_open = Delivery.audience == "open"
        by_state = GaugeMetricFamily(
            "trialwatch_open_deliveries", "To open recipients, and not arrived.", labels=["state"]
        )
        for state in ("pending", "failed"):
            by_state.add_metric([state], self._count(Delivery, is_open, Delivery.state == state))
        yield by_state
        late = and_(is_open, Delivery.state == "pending", Delivery.due_at <= self.now)
        delay = self._oldest_age(Delivery.due_at, late)
        yield _gauge("open_delivery_delay_seconds", "The longest wait for an attempt.", delay)

    def _count(self, table: type[SQLModel], *where: Any) -> int:
        return self.session.exec(select(func.count()).select_from(table).where(*where)).one()

    def _oldest_age(self, moment: Any, *where: Any) -> float:
        """The seconds since the earliest time in a column, or 0 if no row matches."""
        first = self.session.exec(select(moment).where(*where).order_by(moment).limit(1)).first()
        return (self.now - first).total_seconds() if first else 0.0


def _counter(name: str, meaning: str, total: int) -> Metric:
    return CounterMetricFamily(f"trialwatch_{name}", meaning, total)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"trialwatch_{name}", meaning, float(value))
