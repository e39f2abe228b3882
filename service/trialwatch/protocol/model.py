"""A protocol: all of its tables together."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, SerializeAsAny, ValidationInfo, field_validator

from trialstats.arguments import STRICT, Positive
from trialwatch.protocol.adaptations import RandomizationTable, ReestimationTable
from trialwatch.protocol.design import DesignTable
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.protocol.feed import FeedTable
from trialwatch.protocol.hypotheses import HypothesisTable, Name, PopulationTable
from trialwatch.protocol.looks import MOST_LOOKS, LookTable
from trialwatch.protocol.monitoring import MonitoringTable
from trialwatch.protocol.plan import PlanTable
from trialwatch.protocol.recipients import Recipient
from trialwatch.protocol.safety import SafetyRule
from trialwatch.protocol.text import Line


class Protocol(BaseModel):
    """What a protocol file states. What follows from it is for the trial's `Design` to say."""

    model_config = STRICT

    id: str
    title: Line | None = None
    timezone: str = "UTC"
    arms: tuple[Annotated[Line, Field(max_length=100)], ...]
    ratio: tuple[Positive, ...] = Field(default=(), validate_default=True)
    open_label: bool = False
    # A file has one of these two. Other code reads `endpoint_tables`.
    endpoint: SerializeAsAny[EndpointTable] | None = None
    endpoints: Annotated[Mapping[Name, SerializeAsAny[EndpointTable]], Field(max_length=20)] = {}
    populations: Annotated[Mapping[Name, PopulationTable], Field(max_length=20)] = {}
    hypotheses: Annotated[Mapping[Name, SerializeAsAny[HypothesisTable]], Field(max_length=30)] = {}
    looks: Annotated[tuple[LookTable, ...], Field(max_length=MOST_LOOKS)] = ()
    plan: SerializeAsAny[PlanTable] = PlanTable()
    design: SerializeAsAny[DesignTable]
    reestimation: ReestimationTable | None = None
    randomization: RandomizationTable | None = None
    monitoring: MonitoringTable = MonitoringTable()
    feed: FeedTable = FeedTable()
    safety: Annotated[tuple[SafetyRule, ...], Field(max_length=20)] = ()
    recipients: tuple[Recipient, ...] = ()

    @field_validator("id")
    @classmethod
    def _fits_in_a_url(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", name):
            raise ValueError("must be up to 64 letters, digits, dots, hyphens or underscores")
        return name

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("must be an IANA time zone, such as America/New_York") from None
        return name

    @field_validator("arms")
    @classmethod
    def _are_distinct(cls, arms: tuple[str, ...]) -> tuple[str, ...]:
        if len({arm.casefold() for arm in arms}) != len(arms) or not arms:
            raise ValueError("must be different names, the control first")
        return arms

    @field_validator("ratio")
    @classmethod
    def _is_by_arm(cls, ratio: tuple[float, ...], known: ValidationInfo) -> tuple[float, ...]:
        ratio = ratio or (1,) * len(known.data.get("arms", ()))
        if len(ratio) != len(known.data.get("arms", ratio)):
            raise ValueError("must have one number for each arm")
        return ratio

    @field_validator("monitoring")
    @classmethod
    def _has_its_effect(cls, monitoring: MonitoringTable, known: ValidationInfo) -> MonitoringTable:
        plan = known.data.get("plan")
        endpoint = known.data.get("endpoint")
        if monitoring.low_power_under == "design" and plan and endpoint:
            effect = endpoint.plan_keys[0]
            if getattr(plan, effect) is None:
                raise ValueError(f'low_power_under = "design" needs plan.{effect}')
        return monitoring

    @property
    def endpoint_tables(self) -> tuple[EndpointTable, ...]:
        """All that the trial measures. A file with an [endpoint] table has one."""
        return tuple(self.endpoints_by_key.values())

    @property
    def endpoints_by_key(self) -> dict[str, EndpointTable]:
        """The same, by the headings of their tables, such as `endpoint` or `endpoints.os`."""
        only = {"endpoint": self.endpoint} if self.endpoint else {}
        return only | {f"endpoints.{name}": table for name, table in self.endpoints.items()}

    @property
    def strata(self) -> tuple[str, ...]:
        """The feed columns by which any endpoint's test is stratified."""
        tables = self.endpoint_tables
        return tuple(dict.fromkeys(name for each in tables for name in each.strata))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The feed columns for which any endpoint's estimate is adjusted."""
        tables = self.endpoint_tables
        return tuple(dict.fromkeys(name for each in tables for name in each.covariates))

    @property
    def population_columns(self) -> tuple[str, ...]:
        """The feed columns that say who belongs to any population."""
        tables = self.populations.values()
        return tuple(dict.fromkeys(name for each in tables for name in each.where))

    @property
    def comparison_count(self) -> int:
        """The most comparisons that an analysis can report, by which sealed records are sized."""
        experimental_arms = max(len(self.arms) - 1, 1)
        return experimental_arms * (len(self.hypotheses) + len(self.endpoints) or 1)

    @property
    def pair_shares(self) -> tuple[float, float]:
        """The planned shares of the control and of the smallest experimental arm."""
        return self.ratio[0] / sum(self.ratio), min(self.ratio[1:]) / sum(self.ratio)

    def table_of_assumptions(self, name: str) -> str:
        """Where the plan's keys belong for a hypothesis, or for an endpoint that has none."""
        if name in self.hypotheses:
            return f"hypotheses.{name}"
        return f"endpoints.{name}.plan" if name in self.endpoints else "plan"

    def today(self, now: datetime) -> date:
        """The date where the trial is."""
        return now.astimezone(ZoneInfo(self.timezone)).date()

    def night(self, now: datetime) -> date:
        """The latest local date whose nightly hour has come.

        This reads the wall clock, so an hour that a clock change skips counts as come, and one
        that it repeats is the same night twice.
        """
        local = now.astimezone(ZoneInfo(self.timezone))
        if local.hour < self.monitoring.nightly_hour:
            return local.date() - timedelta(days=1)
        return local.date()

    def next_night_at(self, now: datetime) -> datetime:
        day = self.night(now) + timedelta(days=1)
        hour = time(self.monitoring.nightly_hour)
        return datetime.combine(day, hour, ZoneInfo(self.timezone)).astimezone(UTC)
