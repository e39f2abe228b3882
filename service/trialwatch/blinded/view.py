"""Building the open view."""

from datetime import date, datetime

import numpy as np

from trialstats.results import Integers
from trialwatch.blinded.looks import due_looks
from trialwatch.blinded.state import TrialState
from trialwatch.views.open import DateForecast, DoneLook, DueLook, OpenView, Series, UpcomingLook

_SERIES_POINTS = 150


def open_view(state: TrialState, now: datetime) -> OpenView:
    tally, subjects = state.tally, state.subjects
    fed = state.snapshot > 0
    reached: list[DoneLook | DueLook] = [*state.done, *due_looks(state)]
    upcoming = _upcoming(state, reached[-1].number if reached else 0)
    forecast = state.forecast if fed and upcoming else None
    return OpenView(
        trial=state.protocol.id,
        title=state.protocol.title,
        as_of=state.as_of if fed else None,
        generated_at=now,
        snapshot=state.snapshot if fed else None,
        protocol_version=state.protocol_version,
        planned_subjects=state.protocol.plan.subjects,
        randomized=len(tally.entry_days),
        in_run_in=int((subjects["randomized_on"].isna() & subjects["dropout_on"].isna()).sum()),
        events=len(tally.information_days),
        dropouts=tally.dropouts,
        looks=(*reached, *upcoming),
        assumptions=forecast.assumptions if forecast else (),
        enrollment_history=_series(tally.entry_days),
        event_history=_series(tally.information_days),
        event_forecast=forecast.path if forecast else (),
    )


def _upcoming(state: TrialState, passed: int) -> list[UpcomingLook]:
    def forecast(target: int) -> DateForecast:
        if not state.snapshot:
            return DateForecast(reason="No feed has arrived yet.")
        found = next(each for each in state.forecast.targets if each.events == target)
        return DateForecast(**found.model_dump(exclude={"events"}))

    return [
        UpcomingLook(number=number, target=target, forecast=forecast(target))
        for number, target in enumerate(state.protocol.design.looks, start=1)
        if number > passed
    ]


def _series(days: Integers) -> Series:
    """The running total on each day that it rose, thinned if there are many."""
    distinct = np.unique(days)
    if len(distinct) > _SERIES_POINTS:
        distinct = distinct[np.linspace(0, len(distinct) - 1, _SERIES_POINTS).round().astype(int)]
    return Series(
        days=tuple(map(date.fromordinal, distinct.tolist())),
        totals=tuple(days.searchsorted(distinct, side="right").tolist()),
    )
