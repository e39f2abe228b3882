"""The `case-split` calculator."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field
from scipy.special import bdtr

from trialstats.arguments import Confidence, Count, Positive, Probability, Tally, checked
from trialstats.compare.posterior import FLAT_PRIOR, BetaPrior
from trialstats.compare.significance import OneSidedAlpha
from trialstats.errors import InputError
from trialstats.results import Result
from trialstats.sequential import Boundary
from trialstats.sequential.design import SequentialDesign
from trialstats.sequential.observed import observed_rules
from trialstats.sequential.schedule import (
    MAX_LOOKS,
    Looks,
    Timing,
    increasing,
    planned_timing,
    require_length,
)
from trialstats.vaccines.bounds import PosteriorCutoff, SplitRule, solve_split
from trialstats.vaccines.split import (
    MOST_CASES,
    ExposureRatio,
    NullEfficacy,
    efficacy_at,
    efficacy_interval,
    exact_z,
    posterior_probabilities,
    vaccine_share,
)

Cases = Annotated[Tally, Field(le=MOST_CASES)]


class CaseSplit(Result):
    """The estimate is the vaccine efficacy. `efficacy_cases` are the most that succeed."""

    estimate: float | None = None
    interval: tuple[float | None, float] | None = None
    z: float | None = None
    p_value: float | None = None
    posterior_probability: float | None = None
    efficacy_cases: tuple[int | None, ...] | None = None
    cumulative_alpha: tuple[float, ...] | None = None


@checked
def case_split(
    *,
    treatment_events: Annotated[Cases | None, Field(description="The vaccine arm's cases.")] = None,
    control_events: Annotated[Cases | None, Field(description="The control's cases.")] = None,
    null_efficacy: NullEfficacy = 0.0,
    exposure_ratio: ExposureRatio = 1.0,
    prior: BetaPrior = FLAT_PRIOR,
    confidence: Confidence = 0.95,
    information: Annotated[
        Annotated[
            Sequence[Annotated[Count, Field(le=MOST_CASES)]],
            Field(min_length=1, max_length=MAX_LOOKS),
        ]
        | None,
        Field(description="Cases in both arms at each look, to get the bounds."),
    ] = None,
    efficacy: Annotated[Boundary | None, Field(description="Family of the boundary.")] = None,
    max_information: Annotated[
        Positive | None, Field(description="Cases planned for the final look.")
    ] = None,
    final: Annotated[bool, Field(description="Whether the last look is declared final.")] = False,
    alpha: OneSidedAlpha = 0.025,
    timing: Timing = None,
    looks: Looks = None,
    posterior_cutoffs: Annotated[
        Sequence[Probability] | None,
        Field(description="In place of efficacy: what the posterior must exceed at each look."),
    ] = None,
) -> CaseSplit:
    """Vaccine efficacy from the split of the cases, and exact bounds on the vaccine arm's cases.

    Given all the cases, the vaccine arm's are binomial (Chan and Bohidar 1998). The prior is on
    that arm's share of them. The bounds hold while the ratio of the times at risk stays constant.
    """
    null_share = vaccine_share(null_efficacy, exposure_ratio)
    if (treatment_events is None) != (control_events is None):
        raise InputError("treatment_events: goes with control_events. Give both.")
    found = CaseSplit()
    if treatment_events is not None and control_events is not None:
        cases = treatment_events + control_events
        found = CaseSplit(
            estimate=efficacy_at(treatment_events / cases, exposure_ratio) if cases else None,
            interval=efficacy_interval(treatment_events, cases, exposure_ratio, confidence),
            z=exact_z(cases, null_share)[treatment_events] if cases else None,
            p_value=bdtr(treatment_events, cases, null_share),
            posterior_probability=posterior_probabilities(cases, null_share, prior)[
                treatment_events
            ],
        )
    if information is None:
        if treatment_events is None:
            raise InputError("treatment_events: is required with control_events, or information.")
        if efficacy or posterior_cutoffs:
            raise InputError("information: is required for bounds: the cases at each look.")
        return found

    counts = increasing("information", information)
    rules: Sequence[SplitRule]
    if efficacy is None and posterior_cutoffs is not None:
        require_length("posterior_cutoffs", posterior_cutoffs, len(counts), "one a look")
        rules = [PosteriorCutoff(tuple(prior), cutoff) for cutoff in posterior_cutoffs]
    elif efficacy is not None and posterior_cutoffs is None:
        if max_information is None:
            raise InputError("max_information: is required with efficacy.")
        design = SequentialDesign(efficacy, alpha, 1, futility=None, binding=False, power=None)
        planned = None if timing is None and looks is None else planned_timing(timing, looks)
        rules = observed_rules(design, counts / max_information, planned, final).efficacy
    else:
        raise InputError("efficacy: is required for bounds, or posterior_cutoffs, but not both.")
    bounds, spent = solve_split(information, null_share, rules)
    return found.model_copy(
        update={
            "efficacy_cases": tuple(look.efficacy for look in bounds),
            "cumulative_alpha": tuple(spent.tolist()),
        }
    )
