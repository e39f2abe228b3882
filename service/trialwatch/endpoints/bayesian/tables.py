"""The [endpoint] tables of the Bayesian rules: priors, thresholds and cutoffs."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from trialstats.arguments import Number
from trialstats.compare.posterior import (
    FLAT_PRIOR,
    Scale,
)
from trialwatch.endpoints.outcomes.binary import BinaryTable
from trialwatch.endpoints.outcomes.continuous import ContinuousTable
from trialwatch.endpoints.posterior_cutoffs import (
    BetaPair,
    Cutoffs,
    EfficacyCutoffs,
)
from trialwatch.endpoints.survival.time_to_event_test import TimeToEventTable
from trialwatch.protocol.endpoint import EndpointTable, NamedTest


class PosteriorSettings(NamedTest):
    """The benefit to exceed, and the probabilities of it at which a trial succeeds or is futile."""

    threshold: Number = 0.0
    posterior_cutoffs: EfficacyCutoffs
    futility_cutoffs: Cutoffs | None = None


class BetaSettings(PosteriorSettings):
    threshold: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    prior: BetaPair = FLAT_PRIOR
    control_prior: BetaPair | None = None


class NormalSettings(PosteriorSettings):
    prior_mean: Number = 0.0
    prior_sd: Scale | None = None

    @model_validator(mode="after")
    def _has_a_whole_prior(self) -> Self:
        if self.prior_mean and self.prior_sd is None:
            raise ValueError("prior_mean needs prior_sd. Without it the prior is flat")
        return self


class LogRatioSettings(NormalSettings):
    threshold: Annotated[Number, Field(ge=-4, le=4)] = 0.0
    prior_mean: Annotated[Number, Field(ge=-4, le=4)] = 0.0


class PosteriorTable(EndpointTable):
    """What the tables of the three kinds share."""

    test_family = "posterior-benefit"

    test: PosteriorSettings

    @classmethod
    def states_its_bounds(cls, table: Mapping[str, object]) -> bool:
        return True

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.margin and self.test.threshold:
            raise ValueError("margin and the test's threshold both set the benefit to exceed")
        if self.horizon_days:
            raise ValueError("horizon_days is for a restricted mean, and this test gives none")
        return self


class BinaryPosteriorTable(PosteriorTable, BinaryTable):
    test: BetaSettings


class ContinuousPosteriorTable(PosteriorTable, ContinuousTable):
    test: NormalSettings


class SurvivalPosteriorTable(PosteriorTable, TimeToEventTable):
    test: LogRatioSettings
