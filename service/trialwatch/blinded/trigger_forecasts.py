"""The forecast of a protocol with [[looks]]: each count's path, and each analysis's date."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from trialstats.forecast.joint import JointForecast, SeriesDraws
from trialstats.forecast.predictions import dates_of_draws
from trialstats.forecast.results import Dates
from trialstats.forecast.sampling import DRAWS
from trialstats.results import Floats
from trialwatch.blinded import obstacles
from trialwatch.blinded.forecast_series import series_of
from trialwatch.blinded.schedule import CutoffDraws, cutoffs
from trialwatch.designs import Design
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.endpoints import forecast_notes
from trialwatch.endpoints.forecast_inputs import enrollment_of, planned_rates
from trialwatch.reports.triggers import count_in_words
from trialwatch.views.forecast import (
    AnalysesAhead,
    Condition,
    ConditionForecast,
    CountForecast,
    DateForecast,
    Forecast,
    LookForecast,
    Obstacle,
    WhatIfChanges,
)
from trialwatch.views.triggers import Trigger

_NO_PACE = "There is no subject yet, and no planned enrollment rate to go on."


def forecast_by_triggers(
    design: Design,
    subjects: pd.DataFrame,
    as_of: date,
    seed: int,
    schedule: AnalysesAhead,
    changes: WhatIfChanges,
) -> Forecast:
    """Return the date of each analysis in the schedule, and the path of each count."""
    trial = _TrialDraws.of(design, subjects, as_of, seed, changes)
    looks = trial.look_forecasts(schedule)
    dated = [Dates(**each.forecast.model_dump(include=set(Dates.model_fields))) for each in looks]
    dated = [each for each in dated if each.median] or [Dates()]

    counts = []
    notes: list[str] = []
    for name, draws in trial.counts.items():
        first = next(other for other, each in trial.counts.items() if each is draws)
        if name != first:
            continue
        summary = draws.summary(dated)
        if not notes:
            ends_on = trial.joint.enrollment.ends_on
            size = changes.subjects or design.protocol.plan.subjects
            notes += forecast_notes.of_enrollment(summary, size, changes.speed, ends_on)
        assumptions = [*forecast_notes.of_count(summary, draws.series.unit)]
        if draws.series.plan.outcome_is_certain:
            assumptions = [forecast_notes.FIXED_FOLLOW_UP]
        if draws.by_illness_death and draws.series.precursor:
            first_event = f"a {draws.series.precursor.endpoint} event"
            assumptions.append(f"The forecast also uses the times to {first_event} and after one.")
        is_forecast = not obstacles.is_empty(draws, trial.joint)
        counts.append(
            CountForecast(
                names=tuple(other for other, each in trial.counts.items() if each is draws),
                path=summary.path if is_forecast else (),
                by_deadline=summary.by_deadline if is_forecast else None,
                assumptions=tuple(assumptions),
            )
        )
    if design.table.cutoff == "extract":
        notes.append("Each cutoff will be that of the first extract on or after the date given.")

    # The first endpoint alone gives the models, and the sources of its events.
    endpoint = design.trigger_endpoint
    reached = endpoint.tally(subjects, as_of).count
    own = [name for name, each in design.analysis_sets.items() if design.counts_all(each)]
    waited_for = {
        each.events[name] for each in schedule.triggers for name in own if name in each.events
    }
    targets = sorted(target for target in waited_for if target > reached)
    without_search = changes.model_copy(update={"probability": None})
    alone = endpoint.forecast(subjects, as_of, targets, seed, without_search)
    together = {
        "schedule": schedule,
        "looks": tuple(looks),
        "counts": tuple(counts),
        "assumptions": tuple(notes),
    }
    for count in counts:
        if set(count.names) & set(own):
            together |= {"path": count.path, "by_deadline": count.by_deadline}
    return alone.model_copy(update=together)


@dataclass(frozen=True)
class _ConditionDraws:
    """The day of a condition in each draw, or None with the reason if there is no forecast."""

    condition: Condition
    days: Floats | None
    known: Floats | None = None  # where reports lag, the day on which it is seen to hold
    no_basis: str | None = None
    obstacle: Obstacle | None = None

    def days_or(self, unknown: float, *, known: bool = False) -> Floats:
        days = self.known if known and self.known is not None else self.days
        return np.full(DRAWS, unknown) if days is None else days


@dataclass(frozen=True)
class _TrialDraws:
    """The joint forecast of a trial's counts, asked in the terms of its protocol."""

    design: Design
    as_of: date
    changes: WhatIfChanges
    joint: JointForecast
    counts: dict[str, SeriesDraws]  # by hypothesis. Those with the same data share one

    @classmethod
    def of(
        cls, design: Design, subjects: pd.DataFrame, as_of: date, seed: int, changes: WhatIfChanges
    ) -> Self:
        plan = design.protocol.plan
        distinct: dict[tuple[str | None, str | None], AnalysisSet] = {}
        for each in design.analysis_sets.values():
            distinct.setdefault((each.endpoint.name, each.population), each)
        joint = JointForecast.of(
            [series_of(each, design, subjects) for each in distinct.values()],
            as_of,
            changes.subjects or plan.subjects,
            seed,
            planned_pace=planned_rates(plan).enrollment,
            enrollment=enrollment_of(plan, changes, subjects, as_of),
            deadline=changes.by or plan.ends_on,
            correlation=plan.correlation,
        )
        drawn = dict(zip(distinct, joint.counts, strict=True))
        counts = {
            name: drawn[each.endpoint.name, each.population]
            for name, each in design.analysis_sets.items()
        }
        return cls(design, as_of, changes, joint, counts)

    @property
    def deadline(self) -> date | None:
        return self.changes.by or self.design.protocol.plan.ends_on

    def look_forecasts(self, schedule: AnalysesAhead) -> list[LookForecast]:
        conditions = [self._conditions(trigger) for trigger in schedule.triggers]

        def scheduled(unknown: float, *, known: bool = False) -> list[CutoffDraws]:
            days = [[each.days_or(unknown, known=known) for each in own] for own in conditions]
            return cutoffs(schedule, days, self.as_of) if days else []

        # A condition with no forecast may hold tomorrow or never. If that matters, there is none.
        at_latest = scheduled(np.inf)
        at_earliest = scheduled(1)
        as_known = scheduled(np.inf, known=True)
        looks = []
        for k, trigger in enumerate(schedule.triggers):
            cutoff = at_latest[k]
            is_forecast = np.array_equal(cutoff.days, at_earliest[k].days)
            if is_forecast:
                forecast = self._dates(cutoff.days, as_known[k].days)
            else:
                unknown = [each for own in conditions[k::-1] for each in own if each.no_basis]
                forecast = DateForecast(reason=unknown[0].no_basis)
            agreed = schedule.agreed if k == 0 else None
            shown = self._condition_forecasts(conditions[k], trigger, cutoff, agreed, is_forecast)
            if k == len(conditions) - 1:
                shown = [self._with_subjects_needed(each) for each in shown]
            looks.append(
                LookForecast(
                    number=schedule.first_number + k,
                    forecast=forecast,
                    conditions=tuple(shown),
                    probability_superseded=_share(cutoff.superseded),
                )
            )
        return looks

    def _conditions(self, trigger: Trigger) -> list[_ConditionDraws]:
        conditions = [self._count(name, target) for name, target in trigger.events.items()]
        if trigger.on:
            conditions.append(self._fixed(Condition(kind="on", day=trigger.on), trigger.on))
        if trigger.days_after_last_subject is not None:
            conditions.append(self._follow_up(trigger.days_after_last_subject))
        return conditions

    def _count(self, name: str, target: int) -> _ConditionDraws:
        count = self.counts[name]
        unit = count.series.unit
        so_far = len(count.cohort.event_days)
        condition = Condition(kind="events", name=name, target=target, unit=unit, so_far=so_far)
        obstacle = obstacles.of_count(name, target, count, self.joint, self.design.protocol.plan)
        if obstacle and obstacle.is_certain:
            return _ConditionDraws(condition, np.full(DRAWS, np.inf), obstacle=obstacle)
        days = count.days_to(target)
        if days is None:
            no_basis = f"It waits for {count_in_words(name, target, unit)}. {count.no_basis}"
            return _ConditionDraws(condition, None, no_basis=no_basis, obstacle=obstacle)
        known = count.days_to(target, known=True) if count.cohort.delay else None
        return _ConditionDraws(condition, days, known, obstacle=obstacle)

    def _follow_up(self, days: int) -> _ConditionDraws:
        trial = self.joint.trial
        plan = self.design.protocol.plan
        size = self.changes.subjects or plan.subjects
        condition = Condition(kind="days_after_last_subject", target=days)
        ended_on = self.joint.enrollment.ends_on
        if ended_on is None and size and len(trial.seen.entry) >= size:
            ended_on = date.fromordinal(np.sort(trial.seen.entry)[size - 1])
        if ended_on:
            return _ConditionDraws(condition, self._every_draw(ended_on) + days)
        last = self.joint.days_to_last_subject()
        if last is None:
            return _ConditionDraws(condition, None, no_basis=_NO_PACE)
        obstacle = obstacles.of_follow_up(self.joint, plan)
        return _ConditionDraws(condition, last + days, obstacle=obstacle)

    def _fixed(self, condition: Condition, day: date) -> _ConditionDraws:
        return _ConditionDraws(condition, self._every_draw(day))

    def _every_draw(self, day: date) -> Floats:
        return np.full(DRAWS, float((day - self.as_of).days))

    def _condition_forecasts(
        self,
        own: list[_ConditionDraws],
        trigger: Trigger,
        cutoff: CutoffDraws,
        agreed: date | None,
        is_forecast: bool,
    ) -> list[ConditionForecast]:
        """Return each condition with its chance of being the one that gives the cutoff.

        What the other analyses impose is among them if it ever gives it. A tie goes to the first.
        """
        stated = [*own]
        imposed = [_ConditionDraws(Condition(kind="previous"), cutoff.not_before)]
        if agreed:
            stated.insert(0, self._fixed(Condition(kind="agreed", day=agreed), agreed))
        if cutoff.latest:
            latest = self._fixed(Condition(kind="latest", day=cutoff.latest), cutoff.latest)
            if cutoff.latest == trigger.latest:
                stated.append(latest)
            else:
                imposed.insert(0, latest)

        undecided = np.ones(DRAWS, dtype=bool)
        forecasts = []
        for position, each in enumerate([*stated, *imposed]):
            decides = undecided & (each.days_or(np.inf) == cutoff.days)
            undecided &= ~decides
            if position >= len(stated) and not (is_forecast and decides.any()):
                continue
            forecasts.append(
                ConditionForecast(
                    **dict(each.condition),
                    forecast=self._dates_of(each),
                    probability_deciding=_share(decides) if is_forecast else None,
                    obstacle=each.obstacle,
                )
            )
        return forecasts

    def _dates_of(self, drawn: _ConditionDraws) -> DateForecast:
        if drawn.days is None:
            return DateForecast(reason=drawn.no_basis)
        return self._dates(drawn.days, drawn.days_or(np.inf, known=True))

    def _dates(self, days: Floats, known: Floats) -> DateForecast:
        in_time = _share(days <= (self.deadline - self.as_of).days) if self.deadline else None
        return DateForecast(
            **dict(dates_of_draws(days, self.as_of)),
            probability_reached=_share(np.isfinite(days)),
            probability_by_deadline=in_time,
            known=None if np.array_equal(days, known) else dates_of_draws(known, self.as_of),
        )

    def _with_subjects_needed(self, condition: ConditionForecast) -> ConditionForecast:
        probability = self.changes.probability
        if not (probability and self.deadline and condition.name and condition.target):
            return condition
        count = self.counts[condition.name]
        needed = self.joint.subjects_needed(count, condition.target, self.deadline, probability)
        return condition.model_copy(update={"subjects_needed": needed})


def _share(flags: np.ndarray) -> float:
    return round(float(flags.mean()), 4)
