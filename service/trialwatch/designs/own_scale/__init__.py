"""Two-arm designs whose bounds are not on a normal z: on a split of cases, or on a posterior."""

from trialwatch.designs.own_scale.case_split import CaseSplitDesign, TriggeredCaseSplitDesign
from trialwatch.designs.own_scale.posterior import PosteriorDesign, TriggeredPosteriorDesign

__all__ = [
    "CaseSplitDesign",
    "PosteriorDesign",
    "TriggeredCaseSplitDesign",
    "TriggeredPosteriorDesign",
]
