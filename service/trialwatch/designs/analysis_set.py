"""An analysis set: one endpoint's data, in all who were randomized or in a population."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from trialwatch.designs.data_cut import DataCut
from trialwatch.endpoints import Endpoint
from trialwatch.endpoints.data import EndpointTally
from trialwatch.feeds.frame import members


@dataclass(frozen=True)
class AnalysisSet:
    """What a hypothesis is tested on, and what a trigger counts."""

    title: str
    endpoint: Endpoint
    population: str | None = None

    def subjects_in(self, subjects: pd.DataFrame) -> pd.DataFrame:
        """Return those of a trial's subjects who are in it, as its endpoint takes them."""
        if self.population:
            subjects = subjects[members(subjects, self.population)]
        return self.endpoint.data_in(subjects)

    def tally(self, subjects: pd.DataFrame, cutoff: date) -> EndpointTally:
        return self.endpoint.tally(self.subjects_in(subjects), cutoff)

    def part_of(self, cut: DataCut) -> DataCut:
        """Return the cut that a trial of only this endpoint and population would have."""
        own = (self.endpoint.name, self.population)
        return replace(
            cut,
            trigger_endpoint=self.endpoint,
            subjects=self.subjects_in(cut.subjects),
            estimates=[each for each in cut.estimates if (each.endpoint, each.population) == own],
        )
