"""Two arms' times to an event, compared in the protocol's direction and against its margin."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialstats.compare.cox import hazard_ratio_of
from trialstats.compare.inversion import LogRankTest
from trialstats.compare.period_weights import fixed_weight_log_rank
from trialstats.compare.product_limit import kaplan_meier_of
from trialstats.compare.regression import fit_cox
from trialstats.compare.risk_sets import SurvivalSample
from trialstats.compare.rmst import longest_horizon, restricted_mean_of
from trialstats.compare.withdrawals.imputation import ImputationStrategy, imputed_sample
from trialstats.compare.withdrawals.suspects import SuspectCensorings
from trialstats.compare.withdrawals.tipping import tipping_point_of
from trialstats.follow_up import FollowUp, follow_up
from trialstats.results import Floats
from trialwatch.endpoints.kind import ArmAndControl
from trialwatch.feeds.frame import covariate_terms
from trialwatch.protocol import Protocol
from trialwatch.protocol.text import folded
from trialwatch.views import estimates

_DELTAS = (1, 1.5, 2, 3, 5, 10, 30, 100)
_IMPUTATIONS, _SEED = 200, 0
_STRATEGIES: tuple[ImputationStrategy, ...] = ("expected-time", "event-at-withdrawal", "worst-case")


@dataclass(frozen=True)
class Hazards:
    """Subjects are in order of their ids, so the seeded draws do not depend on a file's order."""

    protocol: Protocol
    subjects: pd.DataFrame
    cutoff: date
    seen: FollowUp
    sample: SurvivalSample
    arm: int
    everyone: SurvivalSample | None  # of all arms, if the periods have fixed weights

    @classmethod
    def of(cls, protocol: Protocol, pair: ArmAndControl) -> Self:
        seen = follow_up(pair.subjects, pair.cutoff, protocol.endpoint.max_follow_up_days)
        strata = pair.subjects["stratum"].to_numpy()[seen.rows]
        sample = SurvivalSample(
            seen.time.astype(float), seen.event, pair.treated[seen.rows], strata
        )
        everyone = None
        if pair.everyone is not None:
            all_arms = follow_up(pair.everyone, pair.cutoff, protocol.endpoint.max_follow_up_days)
            everyone = SurvivalSample(
                time=all_arms.time.astype(float),
                event=all_arms.event,
                arm=np.zeros(len(all_arms.rows), dtype=bool),
                stratum=pair.everyone["stratum"].to_numpy()[all_arms.rows],
            )
        subjects = pair.subjects.iloc[seen.rows]
        return cls(protocol, subjects, pair.cutoff, seen, sample, pair.arm, everyone)

    def log_rank(self, sample: SurvivalSample) -> LogRankTest:
        """The protocol's test, of these subjects or of the same with other outcomes."""
        if self.everyone is None:
            return LogRankTest(self._oriented(sample).risk_sets, self._margin)
        return fixed_weight_log_rank(self._oriented(sample), self.everyone, self._margin)

    def tested(self, sample: SurvivalSample) -> tuple[float | None, estimates.EffectEstimate]:
        """z, and the hazard ratio."""
        ratio = hazard_ratio_of(sample.risk_sets)
        effect = ratio and estimates.EffectEstimate(
            estimate=ratio.estimate, interval=ratio.interval
        )
        return self.log_rank(sample).z, effect or estimates.EffectEstimate()

    def described(self, crossed_at: float | None) -> estimates.SurvivalDetail | None:
        sample, wanted = self.sample, self.protocol.endpoint.horizon_days
        if sample.arm.all() or not sample.arm.any():
            return None
        arms, fit = (~sample.arm, sample.arm), fit_cox(sample, {})
        control, treated = (kaplan_meier_of(sample.time[a], sample.event[a]).median for a in arms)
        horizon = min(wanted, longest_horizon(sample)) if wanted else None
        mean, tested = restricted_mean_of(sample, horizon), fit and fit.proportionality
        return estimates.SurvivalDetail(
            medians=(control, treated),
            proportional_hazards_p=tested.global_p_value if tested else None,
            adjusted=self._adjusted(),
            restricted_mean=estimates.RestrictedMeanDifference(
                **dict(mean), planned=mean.horizon == wanted
            ),
            sensitivity=self._sensitivity(crossed_at),
        )

    def _adjusted(self) -> estimates.AdjustedEffect | None:
        if not (names := self.protocol.endpoint.covariates):
            return None
        whole, terms = covariate_terms(self.subjects, names)
        sample = self.sample
        strata = None if sample.stratum is None else sample.stratum[whole]
        kept = SurvivalSample(sample.time[whole], sample.event[whole], sample.arm[whole], strata)
        fit = fit_cox(kept, terms) if whole.any() and terms is not None else None
        result = fit.result() if fit else None
        return estimates.AdjustedEffect(
            estimate=result.hazard_ratio if result else None,
            interval=result.interval if result else None,
            covariates=names,
            left_out=int((~whole).sum()),
        )

    def _sensitivity(self, crossed_at: float | None) -> estimates.DropoutSensitivity | None:
        endpoint, seen = self.protocol.endpoint, self.seen
        if not (reasons := set(map(folded, endpoint.suspect_dropouts))):
            return None
        given = self.subjects["dropout_reason"].map(folded).isin(reasons).to_numpy()
        flagged, cap = seen.dropout & given, endpoint.max_follow_up_days or math.inf
        potential: Floats = np.minimum(self.cutoff.toordinal() - seen.entry + 1.0, cap)
        control, treated = np.bincount(self.sample.arm[flagged], minlength=2)
        if not flagged.any():
            return estimates.DropoutSensitivity(suspects=(0, 0))
        suspects = SuspectCensorings(self._oriented(self.sample), flagged, potential[flagged])
        fits, imputations = suspects.events_in_both_arms, []
        for strategy in _STRATEGIES[0 if fits else 1 :]:
            z, effect = self.tested(self._oriented(imputed_sample(suspects, strategy)))
            imputations.append(estimates.Imputation(**dict(effect), strategy=strategy, z=z))
        tipping = None
        if fits:
            alpha = 1.0 if crossed_at is None else float(ndtr(-crossed_at))
            found = tipping_point_of(suspects, _DELTAS, 1, alpha, self._margin, _IMPUTATIONS, _SEED)
            tipping = estimates.TippingAnalysis(
                **dict(found), arm=self.protocol.arms[self.arm * endpoint.higher_is_better]
            )
        return estimates.DropoutSensitivity(
            suspects=(control, treated), imputations=tuple(imputations), tipping=tipping
        )

    def _oriented(self, sample: SurvivalSample) -> SurvivalSample:
        """Where the event is a good one, the arms change places. Twice is no change."""
        return (
            sample if self.protocol.endpoint.higher_is_better else replace(sample, arm=~sample.arm)
        )

    @property
    def _margin(self) -> float:
        return self.protocol.endpoint.margin or 1.0
