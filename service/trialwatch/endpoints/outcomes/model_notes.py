"""What a report says where a model of an outcome could not be used as it was planned."""

from collections.abc import Iterator

from trialstats.compare.samples import OutcomeSample
from trialwatch.wording import counted

WITHOUT_COVARIATES = (
    "The model cannot be fitted with its covariates, as when they predict the outcome exactly or "
    "the subjects are too few. This test and estimate are without them."
)
ALL_ALIKE = "There is no test, because the subjects who can be compared all have the same outcome."
_RUNAWAY_TERM = (
    "A stratum or a covariate has no estimate in the model, as when its subjects all have the "
    "lowest or the highest outcome. The arm's effect is the limit that the fit approaches."
)
_SUBJECTS_A_TERM = 10


def logistic_notes(sample: OutcomeSample, *, converged: bool) -> Iterator[str]:
    """Yield the cautions on a logistic or a proportional odds fit."""
    if not converged:
        yield _RUNAWAY_TERM
    terms = int(sample.stratum.max()) + sample.covariates.shape[1]
    if len(sample.arm) < _SUBJECTS_A_TERM * terms:
        yield (
            f"The model has {counted(terms, 'term')} for strata and covariates, and only "
            f"{counted(len(sample.arm), 'subject')}. With fewer than {_SUBJECTS_A_TERM} subjects "
            "a term, its p-value tends to be too small."
        )
