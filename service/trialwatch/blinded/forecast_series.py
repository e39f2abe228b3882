"""An analysis set, as the joint forecast takes it."""

from dataclasses import replace

import pandas as pd

from trialstats.forecast.illness_death import comes_first
from trialstats.forecast.series import EventSeries, Population
from trialwatch.designs import Design
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.feeds.frame import members


def series_of(counted: AnalysisSet, design: Design, subjects: pd.DataFrame) -> EventSeries:
    """Return its endpoint's data on all subjects, with its population and any precursor."""
    series = counted.endpoint.forecast_series(counted.endpoint.data_in(subjects))
    series = replace(series, precursor=_precursor_of(series, design, subjects))
    name = counted.population
    if name is None:
        return series
    planned_share = design.protocol.populations[name].share
    return replace(series, population=Population(name, members(subjects, name), planned_share))


def _precursor_of(
    series: EventSeries, design: Design, subjects: pd.DataFrame
) -> EventSeries | None:
    """Return an endpoint that includes this one's events: by the protocol, or else in the data."""
    if series.recurrent_events is not None:
        return None
    others = [
        each for each in design.endpoints if each.name != series.endpoint and not each.table.recurs
    ]
    declared = [each for each in others if series.endpoint in each.table.includes]
    for endpoint in declared or others:
        other = endpoint.forecast_series(endpoint.data_in(subjects))
        if series.unit == other.unit == "event" and (declared or comes_first(other, series)):
            return other
    return None
