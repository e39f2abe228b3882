"""The tables of the open view, as text, for the terminal and the reports alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from trialwatch.views import phrases
from trialwatch.views.open import DateForecast, Forecast, UpcomingLook


@dataclass(frozen=True)
class Grid:
    """A heading that starts with ">" is that of a column of numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """Each column's title, and whether it is aligned right."""
        return [(title.removeprefix(">"), title.startswith(">")) for title in self.headings]


def looks(all_looks: Sequence[phrases.AnyLook]) -> Grid:
    rows = [
        [str(look.number), f"{look.target:,}", look.state]
        + (
            ["-", *_dates(look.forecast)]
            if isinstance(look, UpcomingLook)
            else [f"{look.events:,}", look.cutoff.isoformat(), "-", "-"]
        )
        for look in all_looks
    ]
    headings = [">Look", ">Target", "State", ">Events", "Cutoff", "90% interval", ">Chance"]
    width = 7 if isinstance(all_looks[-1], UpcomingLook) else 5
    return Grid(headings[:width], [row[:width] for row in rows])


def targets(forecast: Forecast) -> Grid:
    rows = [[f"{target.events:,}", *_dates(target)] for target in forecast.targets]
    return Grid([">Events", "Expected", "90% interval", ">Chance"], rows)


def _dates(forecast: DateForecast) -> list[str]:
    chance = forecast.probability_reached
    if chance is not None and not forecast.reason:
        chance = min(max(chance, 1e-4), 1 - 1e-4)  # a forecast is never certain
    return [phrases.expected(forecast), phrases.interval(forecast), phrases.percent(chance)]
