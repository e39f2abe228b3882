"""The `continual-reassessment` calculator."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialstats.arguments import Number, Probability, Proportion, Tally, checked
from trialstats.early_phase.dose_finding.cohorts import BY_DOSE, DoseDecision, check_doses, step_to
from trialstats.early_phase.dose_finding.curves import LogisticModel, PowerModel, posterior
from trialstats.early_phase.dose_finding.overdose import highest_allowed, own_overdose_probability
from trialstats.errors import InputError
from trialstats.results import Floats, Result
from trialstats.sequential.schedule import require_length

Toxicity = Annotated[Probability, Field(ge=1e-9, le=1 - 1e-9)]
ByDose = Annotated[Sequence[Annotated[Tally, Field(le=100_000)]], Field(description="By dose.")]


class ContinualReassessment(Result):
    """Lists are by dose. `toxicity_estimate` is the curve at the parameter's posterior mean.

    `mtd` is the dose nearest the target among those not excluded. `selected_dose` is the one to
    choose if the trial ends now, which is also not above those tried; 0 is none. When the
    `decision` is to stop, no dose may be given, and `next_dose` and `mtd` rest at 1.
    """

    decision: DoseDecision
    next_dose: int
    mtd: int
    selected_dose: int
    excluded_doses: tuple[int, ...]
    parameter_mean: float
    subjects: tuple[int, ...]
    toxicities: tuple[int, ...]
    toxicity_estimate: tuple[float, ...]
    toxicity_mean: tuple[float, ...]
    toxicity_sd: tuple[float, ...]
    overdose_probability: tuple[float, ...]
    own_overdose_probability: tuple[float, ...]


@checked
def continual_reassessment(
    *,
    skeleton: Annotated[
        Sequence[Toxicity], BY_DOSE, Field(description="The toxicity guessed for each dose.")
    ],
    target_toxicity: Annotated[Toxicity, Field(description="That of the dose sought.")],
    subjects: ByDose,
    toxicities: ByDose,
    current_dose: Annotated[
        Tally | None, Field(description="From 1; by default the highest that was tried.")
    ] = None,
    model: Annotated[
        Literal["logistic", "power"], Field(description="logistic or power.")
    ] = "logistic",
    intercept: Annotated[Number, Field(ge=-20, le=20, description="Of the logistic model.")] = 3.0,
    prior_sd: Annotated[
        Number, Field(ge=1e-3, le=30, description="Of the power model's parameter.")
    ] = 1.34**0.5,
    last_cohort_toxicity: Annotated[
        Proportion | None,
        Field(description="The rate in the latest cohort. At the target, no dose is raised."),
    ] = None,
    stop_above: Annotated[
        Probability, Field(description="The model's chance of an overdose that excludes a dose.")
    ] = 0.95,
    exclude_above: Annotated[
        Probability, Field(description="The same by a dose's own data, of three subjects or more.")
    ] = 0.95,
) -> ContinualReassessment:
    """The next dose, from a Bayesian dose-toxicity curve with one parameter.

    O'Quigley, Pepe and Fisher (1990). No dose is skipped on the way up. A dose that is likely
    to be above the target, by the model or by its own data, is excluded with all those above it.
    If that is the lowest, the decision is to stop: read that before next_dose. The posterior of an
    untried dose is narrower than it deserves to be: read it beside the counts.
    """
    if (np.diff(skeleton) <= 0).any():
        raise InputError("skeleton: must be strictly increasing.")
    require_length("subjects", subjects, len(skeleton), "one for each dose of skeleton")
    highest_tried = max((dose for dose, n in enumerate(subjects, start=1) if n), default=0)
    if current_dose is None:
        current_dose = highest_tried
    check_doses(subjects, toxicities, current_dose)
    guesses = np.array(skeleton)
    curve = (
        LogisticModel(guesses, intercept) if model == "logistic" else PowerModel(guesses, prior_sd)
    )
    treated = np.array(subjects)
    toxic = np.array(toxicities)
    nodes, chances = posterior(curve, treated, toxic, target_toxicity)
    rates = np.exp(curve.log_chances(nodes[:, None])[0])
    parameter = chances @ nodes
    estimates = np.exp(curve.log_chances(np.asarray(parameter))[0])
    means = chances @ rates
    modeled = (chances @ (rates > target_toxicity)).clip(max=1)
    own = own_overdose_probability(treated, toxic, target_toxicity)

    allowed = highest_allowed(treated, own, modeled, exclude_above, stop_above)
    mtd = min(_nearest(estimates, target_toxicity), allowed)
    may_escalate = last_cohort_toxicity is None or last_cohort_toxicity < target_toxicity
    next_dose = max(min(mtd, current_dose + 1 if may_escalate else current_dose), 1)
    return ContinualReassessment(
        decision=step_to(next_dose, current_dose) if allowed else "stop",
        next_dose=next_dose,
        mtd=max(mtd, 1),
        selected_dose=min(mtd, highest_tried),
        excluded_doses=tuple(range(allowed + 1, len(skeleton) + 1)),
        parameter_mean=float(parameter),
        subjects=tuple(subjects),
        toxicities=tuple(toxicities),
        toxicity_estimate=tuple(estimates),
        toxicity_mean=tuple(means.clip(max=1)),
        toxicity_sd=tuple(np.sqrt(chances @ (rates - means) ** 2)),
        overdose_probability=tuple(modeled),
        own_overdose_probability=tuple(own),
    )


def _nearest(estimates: Floats, target: float) -> int:
    """Of the two doses around the target, the nearer; the lower if they tie."""
    below = int((estimates <= target).sum())
    if below in (0, len(estimates)):
        return max(below, 1)
    excess = estimates[below] - target
    shortfall = target - estimates[below - 1]
    return below + 1 if excess < shortfall - 1e-10 * target else below
