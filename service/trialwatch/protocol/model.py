"""The protocol, and what follows from its tables together."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
)

from trialstats.arguments import STRICT, Positive, suggestion
from trialwatch.protocol.adaptations import RandomizationTable, ReestimationTable
from trialwatch.protocol.design import Combination, GroupSequentialTable, Multiplicity
from trialwatch.protocol.early.doses import DoseFinding
from trialwatch.protocol.early.single_arm import Counting
from trialwatch.protocol.endpoint import EndpointTable
from trialwatch.protocol.feed import FeedTable
from trialwatch.protocol.kinds import KINDS, kind_of
from trialwatch.protocol.monitoring import MonitoringTable
from trialwatch.protocol.plan import PlanTable
from trialwatch.protocol.recipients import Recipient
from trialwatch.protocol.safety import SafetyRule
from trialwatch.protocol.schedule import DesignTable
from trialwatch.protocol.text import Line

# The keys of the plan that belong to each kind of endpoint. The first gives the effect.
_PLANNED = {
    "survival": ("hazard_ratio", "control_median_days"),
    "binary": ("treatment_rate", "control_rate"),
    "continuous": ("difference", "sd"),
}


class Protocol(BaseModel):
    model_config = STRICT

    id: str
    title: Line | None = None
    timezone: str = "UTC"
    arms: tuple[Annotated[Line, Field(max_length=100)], ...]
    ratio: tuple[Positive, ...] = Field(default=(), validate_default=True)
    open_label: bool = False
    endpoint: EndpointTable
    plan: PlanTable = PlanTable()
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

    @field_validator("plan")
    @classmethod
    def _suits_the_endpoint(cls, plan: PlanTable, known: ValidationInfo) -> PlanTable:
        own = getattr(known.data.get("endpoint"), "kind", None)
        for kind, names in _PLANNED.items():
            for name in names if own not in (kind, None) else ():
                if getattr(plan, name) is not None:
                    raise ValueError(f"{name} is for a {kind} endpoint")
        if (plan.control_rate is None) != (plan.treatment_rate is None):
            raise ValueError("control_rate and treatment_rate go together")
        return plan

    @field_validator("design", mode="before")
    @classmethod
    def _is_of_its_kind(cls, table: object, known: ValidationInfo) -> object:
        if not isinstance(table, dict):
            return table
        if (kind := kind_of(table)) is None:
            hint = suggestion(str(table["kind"]), KINDS) or f" Known: {', '.join(KINDS)}."
            raise ValueError(f"kind is not one of the kinds of design.{hint}")
        return kind.model_validate(table, context={"arms": len(known.data.get("arms", ()))})

    @field_validator("monitoring")
    @classmethod
    def _has_its_effect(cls, monitoring: MonitoringTable, known: ValidationInfo) -> MonitoringTable:
        plan, endpoint = known.data.get("plan"), known.data.get("endpoint")
        effect = _PLANNED[endpoint.kind if endpoint else "survival"][0]
        if monitoring.low_power_under == "design" and plan and getattr(plan, effect) is None:
            raise ValueError(f'low_power_under = "design" needs plan.{effect}')
        return monitoring

    @property
    def endpoints(self) -> tuple[EndpointTable, ...]:
        """All that the trial measures. A file with an [endpoint] table has one."""
        return (self.endpoint,)

    @property
    def strata(self) -> tuple[str, ...]:
        """The feed columns by which any endpoint's test is stratified."""
        return tuple(dict.fromkeys(name for each in self.endpoints for name in each.strata))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The feed columns for which any endpoint's estimate is adjusted."""
        return tuple(dict.fromkeys(name for each in self.endpoints for name in each.covariates))

    @property
    def sequential(self) -> GroupSequentialTable:
        """The design, for code that serves group sequential trials alone."""
        assert isinstance(self.design, GroupSequentialTable)
        return self.design

    @property
    def is_sequential(self) -> bool:
        return isinstance(self.design, GroupSequentialTable)

    @property
    def watched_between_looks(self) -> bool:
        return isinstance(self.design, Counting | DoseFinding)

    @property
    def combination(self) -> Combination | None:
        """Ratios that follow the outcomes need weights that do not, whatever the design says."""
        adapts = self.randomization and self.endpoint.kind != "survival"
        stated = self.sequential.combination if self.is_sequential else None
        return stated or ("inverse-normal" if adapts else None)

    @property
    def weights_follow_data(self) -> bool:
        """Whether the ratio moves within a test's stage, so that its level is not exact."""
        table = self.randomization
        if table is None or self.fixed_period_weights:
            return False
        return bool(table.update_every or not self.combination)

    @property
    def ratio_may_change(self) -> bool:
        """By a rule, or because an arm is dropped."""
        return self.randomization is not None or (self.is_sequential and len(self.arms) > 2)

    @property
    def fixed_period_weights(self) -> bool:
        return self.randomization is not None and self.randomization.period_weights == "fixed"

    @property
    def tests_harm_apart(self) -> bool:
        """Whether z is against a margin, so that harm needs a test against no difference."""
        return bool(self.is_sequential and self.sequential.harm and self.endpoint.margin)

    @property
    def without_margin(self) -> "Protocol":
        endpoint = self.endpoint.model_copy(update={"margin": None})
        return self.model_copy(update={"endpoint": endpoint})

    @property
    def selects(self) -> bool:
        return self.is_sequential and self.sequential.select_best

    @property
    def by_stages(self) -> bool:
        return bool(self.combination or self.selects)

    @property
    def first_stage_days(self) -> int | None:
        """In a survival test by stages, the follow-up that the final look waits for."""
        return self.endpoint.max_follow_up_days if self.by_stages else None

    @property
    def multiplicity(self) -> Multiplicity:
        """By default Dunnett's, unless the ratio adapts."""
        free: Multiplicity = "simes" if self.combination else "bonferroni"
        return self.sequential.multiplicity or (free if self.randomization else "dunnett")

    @property
    def awaits_release(self) -> bool:
        """Whether the final look depends on a decision after the last interim look."""
        resizes = self.reestimation is not None and self.reestimation.unblinds
        return resizes or (self.selects and not self.combination)

    @property
    def may_resize(self) -> bool:
        """Whether the final test holds at a size that is chosen from the results."""
        return (self.by_stages or self.awaits_release) and not self.randomization

    @property
    def flexible(self) -> bool:
        """Whether a look may be added or moved without harm to the type I error."""
        return self.design.flexible and not (self.by_stages or self.awaits_release)

    @property
    def pair_shares(self) -> tuple[float, float]:
        """The planned shares of the control and of the smallest experimental arm."""
        return self.ratio[0] / sum(self.ratio), min(self.ratio[1:]) / sum(self.ratio)

    def today(self, now: datetime) -> date:
        """The date where the trial is."""
        return now.astimezone(ZoneInfo(self.timezone)).date()

    def night(self, now: datetime) -> date:
        """The latest local date whose nightly hour has come.

        This reads the wall clock, so an hour that a clock change skips counts as come, and one
        that it repeats is the same night twice.
        """
        local = now.astimezone(ZoneInfo(self.timezone))
        return local.date() - timedelta(days=local.hour < self.monitoring.nightly_hour)

    def next_night_at(self, now: datetime) -> datetime:
        day, hour = self.night(now) + timedelta(days=1), time(self.monitoring.nightly_hour)
        return datetime.combine(day, hour, ZoneInfo(self.timezone)).astimezone(UTC)
