"""A comparison whose estimate the statistician enters, and the data that an entry is bound to."""

import hashlib
from dataclasses import dataclass

import numpy as np

from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.hypothesis import Hypothesis
from trialwatch.endpoints.external import External
from trialwatch.views.outside_estimates import EnteredEstimate


@dataclass(frozen=True)
class OutsideComparison:
    """One arm against the control, on an external endpoint. Its methods take the trial's cut."""

    name: str | None  # of its hypothesis, if the protocol has [hypotheses]
    analysis_set: AnalysisSet
    hypothesis: Hypothesis

    @property
    def endpoint(self) -> External:
        endpoint = self.hypothesis.endpoint
        assert isinstance(endpoint, External)
        return endpoint

    def is_needed_in(self, cut: DataCut) -> bool:
        """Return whether its arm is still tested, and any subject has an outcome to model."""
        return self.hypothesis.is_tested_in(cut) and self.analysis_set.part_of(cut).count > 0

    def outcomes_in(self, cut: DataCut) -> tuple[int, int]:
        """Return how many outcomes the control has, and how many the arm."""
        own = self.analysis_set.part_of(cut)
        counts = np.bincount(own.arms[own.tally.counted], minlength=len(cut.protocol.arms))
        return int(counts[0]), int(counts[self.hypothesis.arm])

    def entry_in(self, cut: DataCut) -> EnteredEstimate | None:
        """Return the latest entry for the cut's cutoff, whatever data it was made from."""
        return self.analysis_set.part_of(cut).entry_for(self.hypothesis.arm)

    def data_digest(self, cut: DataCut) -> str:
        """Return a digest of what the feed and the codes say of the model's subjects.

        It covers every arm, or else a correction's effect would show which arm its subject is in.
        Digests are stored, so a change to what goes into one would make every entry seem outdated.
        """
        own = self.analysis_set.part_of(cut)
        table = self.endpoint.as_analyzed(own.subjects, own.cutoff).assign(
            randomized_on=own.subjects["randomized_on"], arm=own.arms
        )
        content = f"{own.cutoff}\n{table.sort_index().to_csv()}"
        return hashlib.sha256(content.encode()).hexdigest()
