"""Baseline covariates as the terms of a model, with a rule for each blemish that they may have.

No subject is left out for want of a covariate, which would break the randomized comparison. The
mean of those who have it stands in, without regard to arm (White and Thompson 2005).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialstats.results import Flags, Floats, Integers
from trialwatch.feeds.frame import covariate_terms
from trialwatch.wording import counted

_LEAST_NEW_SHARE = 1e-6  # of a term's spread, which the terms before it must leave unexplained


class ModelTerms(NamedTuple):
    """A column for each term, centered and scaled, and a sentence for each rule that was used."""

    columns: Floats
    notes: tuple[str, ...]


def model_terms(
    subjects: pd.DataFrame, covariates: Sequence[str], treated: Flags, stratum: Integers
) -> ModelTerms:
    """Return the terms that add something to the arm, the strata and the terms before them."""
    columns: list[Floats] = []
    notes = []
    explained = _Span(stratum)
    explained.add(treated.astype(float))
    for name in covariates if len(subjects) else ():
        is_known, terms = covariate_terms(subjects, [name])
        if terms is None:
            notes.append(f"The model leaves out {name}, which has too many different labels.")
            continue
        filled = [_standardized(term, is_known) for term in terms.values()]
        added = [term for term in filled if explained.add(term)]
        columns += added
        if not added:
            notes.append(f"The model leaves out {name}, {_why_it_adds_nothing(is_known, filled)}.")
        elif not is_known.all():
            lacking = counted(int((~is_known).sum()), "subject")
            notes.append(f"For {lacking} without {name}, the model takes the mean of the others.")
    return ModelTerms(np.reshape(columns, (len(columns), len(subjects))).T, tuple(notes))


class _Span:
    """What the strata and some terms can explain, as an orthonormal basis within strata."""

    def __init__(self, stratum: Integers) -> None:
        self._stratum = stratum
        self._sizes = np.bincount(stratum).clip(min=1)
        self._basis: list[Floats] = []

    def add(self, term: Floats) -> bool:
        """Add a term, and return whether it explains anything more."""
        rest = term - (np.bincount(self._stratum, term) / self._sizes)[self._stratum]
        for direction in self._basis:
            rest = rest - (rest @ direction) * direction
        length = float(np.linalg.norm(rest))
        if length <= _LEAST_NEW_SHARE * float(np.linalg.norm(term)):
            return False
        self._basis.append(rest / length)
        return True


def _standardized(known: Floats, is_known: Flags) -> Floats:
    """Return a term for every subject, with a mean of 0, which those who lack it are given."""
    scaled = known / (np.abs(known).max() or 1)  # so that squares cannot overflow
    term = np.zeros(len(is_known))
    term[is_known] = (scaled - scaled.mean()) / (scaled.std() or 1)
    return term


def _why_it_adds_nothing(is_known: Flags, terms: Sequence[Floats]) -> str:
    if not is_known.any():
        return "which no subject has"
    if not any(term.any() for term in terms):
        return "which is the same for every subject who has it"
    return "which follows from the arm, the strata and the other covariates"
