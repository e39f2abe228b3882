"""The base of the tests that are computed from a sample of two arms, real or simulated."""

import math
from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from trialstats.compare.inversion import InvertibleTest, WaldTest
from trialstats.compare.samples import PairSample
from trialstats.results import Flags, Floats, Integers
from trialwatch.endpoints.covariates import model_terms
from trialwatch.endpoints.data import ArmAndControl
from trialwatch.endpoints.endpoint import Contrast, Endpoint, LookCorrelation
from trialwatch.wording import listed

Sample = TypeVar("Sample", bound=PairSample)


class Baseline(NamedTuple):
    """The parts that every sample has, and a sentence for each rule that the covariates needed."""

    arm: Flags
    stratum: Integers
    covariates: Floats
    notes: tuple[str, ...]


class SampleTest(Endpoint, Generic[Sample], ABC):
    """A test that the simulator runs trial by trial, with the very code that monitors it.

    By default it is a Wald test whose information is 1 over the estimate's variance, and no formula
    gives its power.
    """

    allows_adaptation = False

    @abstractmethod
    def sample_of(self, pair: ArmAndControl) -> tuple[Sample, tuple[str, ...]]:
        """Return the data that the test reads, and any notes on them."""

    @abstractmethod
    def compare_sample(self, sample: Sample) -> Contrast:
        """Return the test and the estimate. It never raises: what the data cannot tell is None."""

    def compare(self, pair: ArmAndControl) -> Contrast:
        sample, notes = self.sample_of(pair)
        return self.compare_sample(sample).with_notes(*notes)

    def inverted(self, pair: ArmAndControl) -> InvertibleTest | None:
        if self.why_no_adjusted_estimate:
            return None
        contrast = self.compare(pair)
        if contrast.z is None or contrast.estimate is None or not contrast.information:
            return None
        return WaldTest(self.effect_of(contrast.estimate), 1 / math.sqrt(contrast.information))

    @property
    def correlation(self) -> LookCorrelation:
        return "information"

    def planned_drift(self, count: float, one_sided_alpha: float) -> float | None:
        return None

    def planned_information(self) -> float | None:
        return None

    def _baseline(self, pair: ArmAndControl, rows: Integers | Flags) -> Baseline:
        """Return the arms, strata and covariates of some of a pair's subjects."""
        subjects = pair.subjects.iloc[rows]
        arm = pair.treated[rows]
        stratum = pd.factorize(subjects["stratum"], sort=True)[0].astype(np.int64)
        adjusted_for = self.table.covariates if self.table.covariates_adjust == "test" else ()
        return Baseline(arm, stratum, *model_terms(subjects, adjusted_for, arm, stratum))

    def _with_its_terms(self, name: str) -> str:
        """Return a test's name, followed by its strata and covariates."""
        parts = []
        if self.table.strata:
            parts.append(f"stratified by {listed(self.table.strata)}")
        if self.table.covariates and self.table.covariates_adjust == "test":
            parts.append(f"adjusted for {listed(self.table.covariates)}")
        return f"{name} {' and '.join(parts)}".strip()
