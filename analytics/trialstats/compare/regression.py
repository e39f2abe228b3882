"""The `cox-regression` calculator."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import chdtrc

from trialstats.arguments import Confidence, Number, Sides, checked
from trialstats.compare.product_limit import survival_before
from trialstats.compare.risk_sets import Arm, Event, Stratum, SurvivalSample, Ties, Time
from trialstats.compare.significance import RatioMargin, critical_z, p_value_of
from trialstats.errors import InputError
from trialstats.results import Flags, Floats, Integers, Result

Transform = Literal["kaplan-meier", "identity", "log"]
_SEPARATED = 10  # a coefficient times its term's sd, past which the likelihood has no maximum
_SINGULAR = 1e-9
# A term with more than this of its variation where there is no information has no estimate.
_UNINFORMED = 1e-6


class ProportionalHazards(Result):
    """Small p-values say that an effect changes with time."""

    chi_square: dict[str, float]
    p_values: dict[str, float]
    global_chi_square: float
    global_p_value: float


class CoxRegression(Result):
    """`converged` says that every term has an estimate.

    A covariate that has none, such as a rare level without events, is named in `not_estimable`,
    and the other terms are at the values that they approach as its coefficient runs off. If the
    arm has none, as with no event in one arm, there are no figures.
    """

    converged: bool
    hazard_ratio: float | None = None
    interval: tuple[float, float] | None = None
    z: float | None = None
    p_value: float | None = None
    coefficients: dict[str, float] | None = None
    standard_errors: dict[str, float] | None = None
    log_likelihood: float | None = None
    proportional_hazards: ProportionalHazards | None = None
    not_estimable: tuple[str, ...] | None = None


@checked
def cox_regression(
    *,
    time: Time,
    event: Event,
    arm: Arm,
    stratum: Stratum = None,
    covariates: Annotated[
        Annotated[Mapping[str, Sequence[Number]], Field(max_length=50)] | None,
        Field(description="Numeric columns, by name."),
    ] = None,
    ties: Annotated[Literal["efron", "breslow"], Field(description="efron or breslow.")] = "efron",
    time_transform: Annotated[
        Transform,
        Field(description="For the test of proportionality: kaplan-meier, identity or log."),
    ] = "kaplan-meier",
    margin: RatioMargin = 1.0,
    sides: Sides = 1,
    confidence: Confidence = 0.95,
) -> CoxRegression:
    """The hazard ratio of Cox (1972) with covariates, and the test of proportional hazards.

    That test is the exact score test of Grambsch and Therneau (1994), as in R survival 3. lifelines
    has the older approximation, and gives a huge coefficient where this reports no convergence.
    """
    covariates = covariates or {}
    if "arm" in covariates:
        raise InputError("covariates: cannot have one named arm.")
    others = {f"covariates.{name}": column for name, column in covariates.items()}
    sample = SurvivalSample.checked(time, event, arm, stratum, **others)
    if time_transform == "log" and (sample.time[sample.event] == 0).any():
        raise InputError("time_transform: cannot be log, since there is an event at time 0.")
    terms = {name: np.array(column) for name, column in covariates.items()}
    fitted = fit_cox(sample, terms, ties == "efron", time_transform)
    return fitted.result(margin, sides, confidence) if fitted else CoxRegression(converged=False)


@dataclass(frozen=True)
class CoxFit:
    """A fitted Cox model: the terms that have an estimate, of which the arm's is the first."""

    names: list[str]
    coefficients: Floats
    errors: Floats
    log_likelihood: float
    proportionality: ProportionalHazards | None
    not_estimable: tuple[str, ...] = ()

    def result(
        self, margin: float = 1.0, sides: int = 1, confidence: float = 0.95
    ) -> CoxRegression:
        """The fit as the calculator gives it, with the Wald test of the arm against `margin`."""
        log_ratio = self.coefficients[0]
        half_width = critical_z(confidence) * self.errors[0]
        z = (math.log(margin) - log_ratio) / self.errors[0]
        return CoxRegression(
            converged=not self.not_estimable,
            hazard_ratio=math.exp(log_ratio),
            interval=(math.exp(log_ratio - half_width), math.exp(min(log_ratio + half_width, 700))),
            z=z,
            p_value=p_value_of(z, sides),
            coefficients=dict(zip(self.names, self.coefficients, strict=True)),
            standard_errors=dict(zip(self.names, self.errors, strict=True)),
            log_likelihood=self.log_likelihood,
            proportional_hazards=self.proportionality,
            not_estimable=self.not_estimable or None,
        )


def fit_cox(
    sample: SurvivalSample,
    covariates: Mapping[str, Floats],
    efron: bool = True,
    transform: Transform | None = "kaplan-meier",
) -> CoxFit | None:
    """The Cox model of the arm and covariates, or None if the arm's term has no estimate.

    It is fitted by Newton's method on standardized terms, halving any step that lowers the
    likelihood. Without a `transform` of time, proportional hazards are not tested.
    """
    if not sample.event.any():
        return None
    names = np.array(["arm", *covariates])
    terms = np.column_stack([sample.arm, *covariates.values()])
    spread = terms.std(axis=0)
    spread[spread <= 1e-12 * np.abs(terms).max(axis=0)] = np.inf  # a constant term becomes 0
    likelihood = _Likelihood.of(sample, (terms - terms.mean(axis=0)) / spread, efron)
    beta = np.zeros(len(names))
    point = likelihood.at(beta)
    for _ in range(100):
        covariance, estimable = inverse_information(likelihood.information(point))
        if not estimable[0] or abs(beta[0]) > _SEPARATED:
            return None
        step = covariance @ point.residuals.sum(axis=0)
        if np.abs(step).max() < 1e-9:
            break
        step *= min(1, 3 / np.abs(step).max())
        lowest_allowed = point.log_likelihood - 1e-10 * abs(point.log_likelihood) - 1e-12
        point = likelihood.at(beta + step)
        while point.log_likelihood < lowest_allowed:
            step /= 2
            point = likelihood.at(beta + step)
        beta = beta + step
    else:
        return None
    proportionality = None
    if transform and estimable.all():
        clock = _transformed(likelihood.event_times, sample, transform)
        proportionality = _proportionality(names.tolist(), clock, likelihood, point)
    return CoxFit(
        names=names[estimable].tolist(),
        coefficients=(beta / spread)[estimable],
        errors=(np.sqrt(np.diag(covariance)) / spread)[estimable],
        log_likelihood=point.log_likelihood,
        proportionality=proportionality,
        not_estimable=tuple(names[~estimable].tolist()),
    )


def inverse_information(information: Floats) -> tuple[Floats, Flags]:
    """The inverse of the information where there is any, and the terms that can be estimated.

    There is none along a term that repeats others, or whose coefficient has run off to infinity.
    """
    amounts, directions = np.linalg.eigh(information)
    informed = amounts > _SINGULAR * max(amounts[-1], 1)
    kept = directions[:, informed]
    uninformed = (directions[:, ~informed] ** 2).sum(axis=1)
    return kept / amounts[informed] @ kept.T, uninformed < _UNINFORMED


@dataclass(frozen=True)
class _Point:
    """The partial likelihood at some coefficients."""

    log_likelihood: float
    risks: Floats  # of each subject
    totals: Floats  # of the risks in each event's risk set
    means: Floats  # of the terms in each event's risk set
    residuals: Floats  # each event's terms, less those means


@dataclass(frozen=True)
class _Likelihood:
    """The partial likelihood, with one term for each event."""

    terms: Floats
    event: Flags
    ties: Ties
    tie_of: Integers  # for each event
    removed: Floats  # the share of its tied events that Efron takes from its risk set

    @classmethod
    def of(cls, sample: SurvivalSample, terms: Floats, efron: bool) -> Self:
        ties = Ties.of(sample.time, sample.stratum)
        event = sample.event[ties.order]
        tied = np.add.reduceat(event.astype(np.int64), ties.starts)
        tie_of = np.repeat(np.arange(len(tied)), tied)
        place = np.arange(len(tie_of)) - (np.cumsum(tied) - tied)[tie_of]
        removed = place / tied[tie_of] if efron else np.zeros(len(tie_of))
        return cls(terms[ties.order], event, ties, tie_of, removed)

    @property
    def event_times(self) -> Floats:
        return self.ties.times[self.tie_of]

    def at(self, beta: Floats) -> _Point:
        index = self.terms @ beta
        index -= index.max()
        risks = np.exp(index.clip(min=-600))
        weighted = risks[:, None] * np.column_stack([np.ones(len(index)), self.terms])
        leaving = np.add.reduceat(weighted, self.ties.starts)
        dying = np.add.reduceat(weighted * self.event[:, None], self.ties.starts)
        by_stratum = self._by_stratum(leaving)
        at_risk = np.concatenate([np.cumsum(each[::-1], axis=0)[::-1] for each in by_stratum])
        sums = at_risk[self.tie_of] - self.removed[:, None] * dying[self.tie_of]
        totals = sums[:, 0]
        means = sums[:, 1:] / totals[:, None]
        log_likelihood = float(index[self.event].sum() - np.log(totals).sum())
        return _Point(log_likelihood, risks, totals, means, self.terms[self.event] - means)

    def information(self, point: _Point, weights: Floats | float = 1.0) -> Floats:
        """The sum over events of the terms' variance in the risk set, with a weight for each.

        It is gathered by subject, so that no matrix is held for each event.
        """
        runs = len(self.ties.starts)
        hazards = weights / point.totals
        steps = np.bincount(self.tie_of, hazards, runs)
        cumulative = np.concatenate([np.cumsum(each) for each in self._by_stratum(steps)])
        spared = np.bincount(self.tie_of, hazards * self.removed, runs)
        run = np.repeat(np.arange(runs), np.diff(self.ties.starts, append=len(self.event)))
        expected = point.risks * (cumulative[run] - self.event * spared[run])
        squares = (self.terms.T * expected) @ self.terms
        return np.asarray(squares - (point.means.T * weights) @ point.means)

    def _by_stratum(self, of_runs: np.ndarray) -> list[np.ndarray]:
        return np.split(of_runs, np.flatnonzero(np.diff(self.ties.stratum_ends)) + 1)


def _transformed(times: Floats, sample: SurvivalSample, transform: Transform) -> Floats:
    """The event times on the scale against which proportionality is tested."""
    if transform == "kaplan-meier":
        return 1 - survival_before(sample.time, sample.event, times)
    return np.log(times) if transform == "log" else times


def _proportionality(
    names: Sequence[str], clock: Floats, likelihood: _Likelihood, point: _Point
) -> ProportionalHazards | None:
    """The score tests that coefficients change with `clock`, or None if nothing can show that."""
    if np.ptp(clock) <= 1e-12 * np.abs(clock).max():
        return None
    clock = (clock - clock.mean()) / clock.std()
    score = clock @ point.residuals
    cross = likelihood.information(point, clock)
    variance = likelihood.information(point, clock**2)
    variance = variance - cross @ np.linalg.solve(likelihood.information(point), cross)
    if np.linalg.eigvalsh(variance)[0] < _SINGULAR:
        return None
    each = score**2 / np.diag(variance)
    overall = float(score @ np.linalg.solve(variance, score))
    return ProportionalHazards(
        chi_square=dict(zip(names, each, strict=True)),
        p_values=dict(zip(names, chdtrc(1, each), strict=True)),
        global_chi_square=overall,
        global_p_value=chdtrc(len(names), overall),
    )
