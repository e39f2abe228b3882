"""One simulated trial, as the files that a real one would send."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from trialstats.simulation.features import SimulatedCovariates
from trialstats.simulation.joint.subjects import JointSubjects
from trialstats.simulation.observed import (
    EventTimes,
    MeasuredOutcomes,
    RecurrentEvents,
    SimulatedEndpoint,
)
from trialstats.simulation.trials import SimulatedTrials
from trialwatch.designs import Design
from trialwatch.designs.graph import GraphDesign
from trialwatch.designs.joint_simulation.calendar import CENTURY
from trialwatch.designs.joint_simulation.trials import JointSimulator
from trialwatch.designs.simulation import SimulationRequest
from trialwatch.designs.triggered import TriggeredDesign
from trialwatch.endpoints import Endpoint
from trialwatch.errors import InputError
from trialwatch.feeds.endpoint_fields import field_of
from trialwatch.protocol import Protocol
from trialwatch.protocol.text import folded

_EXTRACT_DAYS = 7  # as in a replay, which therefore makes the same updates
_EVERYONE = "all"  # the value of a baseline column in which subjects do not differ


@dataclass(frozen=True)
class SimulatedFiles:
    """A simulated trial's last extract and its treatment codes, as CSV."""

    feed: bytes
    codes: bytes
    subjects: int
    starts_on: date
    ends_on: date
    events: bytes | None = None  # a row for each recurrent event, if an endpoint has them


def simulated_files(design: Design, request: SimulationRequest, today: date) -> SimulatedFiles:
    """Return a trial that runs to its final look, whatever it crosses.

    It ends by today, unless it has [[looks]] and a planned start, from which their dates count.
    """
    rng = np.random.default_rng(request.seed)
    planned_start = design.protocol.plan.starts_on
    simulator = None
    if isinstance(design, GraphDesign | TriggeredDesign):
        simulator = design.joint_simulator(request)
    if simulator:
        subjects = simulator.draw(1, rng)
        (trial,) = simulator.run(subjects)
        days = _days_to_write(design, trial.analyses[-1].day if trial.analyses else 0)
        while subjects.drawn_until < days:
            subjects.draw_further()
        return joint_files_of(
            simulator, subjects, 0, planned_start or today - timedelta(days), days
        )

    inputs = replace(
        design.simulation_inputs(request),
        extract_days=_EXTRACT_DAYS,
        follows_bounds=False,
        blinded_resizing=None,
    )
    trials = SimulatedTrials(inputs, 1, rng).run()
    days = _days_to_write(design, int(max(trials.cutoff[0], 0)))
    trials.subjects.draw_events_up_to(day=days)
    return files_of(design, trials, 0, min(planned_start or today, today - timedelta(days)), days)


def _days_to_write(design: Design, last_cutoff: int) -> int:
    days = last_cutoff + _EXTRACT_DAYS + design.table.settle_days
    if days > CENTURY:
        raise InputError("This trial would last for over a century. Check the plan.")
    return days


def files_of(
    design: Design, trials: SimulatedTrials, trial: int, start: date, days: int
) -> SimulatedFiles:
    """Return what is known of one of the trials, that many whole days after its start."""
    subjects = trials.subjects
    extract = _Extract(design.protocol, subjects.entry_day[trial], start, days)
    extract.add_endpoint(design.trigger_endpoint, subjects.observed, trial)
    extract.add_dates("dropout_on", subjects.dropout_day[trial])
    extract.add_covariates(subjects.covariates, trial)
    periods = subjects.periods[trial]
    has_periods = design.protocol.randomization or periods.any()
    return extract.files(subjects.arms[trial], periods if has_periods else None)


def joint_files_of(
    simulator: JointSimulator, subjects: JointSubjects, trial: int, start: date, days: int
) -> SimulatedFiles:
    """Return the same of a trial with [[looks]]. An endpoint that is not drawn is left blank."""
    design = simulator.design
    truth = simulator.truth
    entry_day = subjects.entry_day[trial]
    extract = _Extract(design.protocol, entry_day, start, days)
    never = np.full(len(entry_day), np.inf)
    dropout_day = never
    event_days = []
    for endpoint in design.endpoints:
        if endpoint.table.components:
            continue
        position = truth.position_of(endpoint.name)
        if position is None:
            extract.add_blank_endpoint(endpoint)
            continue
        drawn = subjects.endpoints[position]
        extract.add_endpoint(endpoint, drawn, trial)
        dropout_day = np.minimum(dropout_day, subjects.dropout_day(position)[trial])
        if isinstance(drawn, EventTimes):
            ends = drawn.day[trial]
            for terminal in truth.scenario.terminals_of(position):
                ends = np.minimum(ends, subjects.endpoints[terminal].day[trial])
            if (is_cut_short := ends < drawn.day[trial]).any():
                column = field_of(endpoint.name, "last_seen_on")
                extract.add_dates(column, np.where(is_cut_short, ends, np.inf))
            if drawn.competing_day is not None:
                ends = np.minimum(ends, drawn.competing_day[trial])
            event_days.append(ends)
        elif isinstance(drawn, RecurrentEvents):
            event_days.append(never)
    extract.add_dates("dropout_on", dropout_day)
    # A replay ends on the feed's last date, and an analysis may wait for a date past all results.
    is_on_study = np.minimum(dropout_day, np.max(event_days or [never], axis=0)) > days
    extract.add_dates("last_seen_on", np.where(is_on_study, days, np.inf))
    for column in design.protocol.population_columns:
        by_cell = [cell.get(folded(column), _EVERYONE) for cell in truth.cells.values]
        extract.add_values(column, np.array(by_cell)[subjects.cells[trial]])
    extract.add_covariates(subjects.covariates, trial)
    return extract.files(subjects.arms[trial], None)


class _Extract:
    """A feed as of a day, built from arrays with a value for every subject that was drawn."""

    def __init__(self, protocol: Protocol, entry_day: np.ndarray, start: date, days: int) -> None:
        self._protocol = protocol
        self._start = start
        self._days = days
        self._entered = entry_day <= days
        self._ids = [f"SIM-{number:05}" for number in range(1, self._entered.sum() + 1)]
        self._feed = pd.DataFrame({"subject_id": self._ids})
        self._events: list[pd.DataFrame] = []
        self.add_dates("randomized_on", entry_day)

    def add_values(self, column: str, values: np.ndarray) -> None:
        """Add a column, unless the feed has it already under any spelling."""
        if folded(column) not in map(folded, self._feed.columns):
            self._feed[column] = values[self._entered]

    def add_dates(self, column: str, days: np.ndarray) -> None:
        self.add_values(column, self._dates(days))

    def add_endpoint(self, endpoint: Endpoint, drawn: SimulatedEndpoint, trial: int) -> None:
        column = partial(field_of, endpoint.name)
        days = drawn.day[trial]
        if isinstance(drawn, RecurrentEvents):
            self._add_events(column("event_on"), days, drawn.owner[trial])
        elif isinstance(drawn, EventTimes):
            self.add_dates(column("event_on"), days)
            if drawn.competing_day is not None:
                self.add_dates(column("competing_on"), drawn.competing_day[trial])
        elif isinstance(drawn, MeasuredOutcomes):
            self.add_dates(column("outcome_on"), days)
            if endpoint.result_column == "outcome":
                values = [*map(endpoint.table.outcome_as_written, drawn.outcome[trial])]
                self.add_values(column("outcome"), np.where(days <= self._days, values, ""))

    def add_blank_endpoint(self, endpoint: Endpoint) -> None:
        column = partial(field_of, endpoint.name)
        if endpoint.distribution == "recurrent":
            self._add_events(column("event_on"), np.empty(0), np.empty(0, dtype=np.int64))
            return
        first = "event_on" if endpoint.unit == "event" else "outcome_on"
        for field in (first, endpoint.result_column):
            self.add_values(column(field), np.full(len(self._entered), ""))

    def add_covariates(self, covariates: SimulatedCovariates, trial: int) -> None:
        for name in self._protocol.covariates:
            if (values := covariates.by_name.get(folded(name))) is not None:
                self.add_values(name, values[trial].round(6))

    def files(self, arms: np.ndarray, periods: np.ndarray | None) -> SimulatedFiles:
        protocol = self._protocol
        for name in (*protocol.strata, *protocol.covariates):
            self.add_values(name, np.full(len(arms), _EVERYONE))
        arm_names = np.array(protocol.arms)[arms[self._entered]]
        codes = pd.DataFrame({"subject_id": self._ids, "arm": arm_names})
        if periods is not None:
            codes["period"] = periods[self._entered] + 1

        def as_csv(table: pd.DataFrame) -> bytes:
            return table.rename(columns=dict(protocol.feed.columns)).to_csv(index=False).encode()

        events = as_csv(pd.concat(self._events)) if self._events else None
        ends_on = self._start + timedelta(self._days)
        return SimulatedFiles(
            as_csv(self._feed), as_csv(codes), len(self._ids), self._start, ends_on, events
        )

    def _add_events(self, column: str, days: np.ndarray, owners: np.ndarray) -> None:
        known = np.flatnonzero(days <= self._days)
        known = known[np.lexsort((days[known], owners[known]))]
        subjects = np.array(self._ids)[owners[known]]  # they are numbered in order of entry
        events = pd.DataFrame({"subject_id": subjects, column: self._dates(days[known])})
        # Without its number, a second event on one day would be taken for a repeated row.
        self._events.append(events.assign(event_number=events.groupby("subject_id").cumcount() + 1))

    def _dates(self, days: np.ndarray) -> np.ndarray:
        within = days <= self._days
        dates = np.datetime64(self._start) + np.where(within, days, 0).astype(int)
        return np.where(within, dates.astype(str), "")
