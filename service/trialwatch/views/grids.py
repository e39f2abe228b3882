"""The tables of the open view, as text, for the terminal and the reports alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from trialwatch.views import phrases
from trialwatch.views.audit import TrailEntry
from trialwatch.views.forecast import DateForecast, Forecast
from trialwatch.views.looks import AnyLook, UpcomingLook
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import SiteCounts
from trialwatch.wording import moment, percent, plural


@dataclass(frozen=True)
class Grid:
    """A heading that starts with ">" is that of a column of numbers."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """Each column's title, and whether it is aligned right."""
        return [(title.removeprefix(">"), title.startswith(">")) for title in self.headings]


def looks(all_looks: Sequence[AnyLook]) -> Grid:
    rows = [
        [
            str(look.number),
            "extra" if getattr(look, "extra", False) else f"{look.target:,}",
            look.state,
        ]
        + (
            ["-", *_dates(look.forecast)]
            if isinstance(look, UpcomingLook)
            else [f"{look.events:,}", look.cutoff.isoformat(), "-", "-"]
        )
        for look in all_looks
    ]
    headings = [
        ">Look",
        ">Target",
        "State",
        f">{plural(all_looks[0].unit if all_looks else 'event')}",
        "Cutoff",
        "90% interval",
        ">Chance",
    ]
    width = 7 if any(isinstance(look, UpcomingLook) for look in all_looks) else 5
    return Grid(headings[:width], [row[:width] for row in rows])


def targets(forecast: Forecast) -> Grid:
    rows = [[f"{target.events:,}", *_dates(target)] for target in forecast.targets]
    return Grid([">Events", "Expected", "90% interval", ">Chance"], rows)


def sites(all_sites: Sequence[SiteCounts], unit: str, most: int | None = None) -> Grid:
    """The `most` largest sites, and the others in one row."""
    shown, rest = list(all_sites[:most]), all_sites[len(all_sites[:most]) :]
    if rest:
        shown.append(
            SiteCounts(
                site=f"{len(rest):,} other sites",
                randomized=sum(site.randomized for site in rest),
                events=sum(site.events for site in rest),
                dropouts=sum(site.dropouts for site in rest),
                last_randomized_on=max(site.last_randomized_on for site in rest),
            )
        )
    rows = [
        [s.site or "(none)", *map(str, (s.randomized, s.events, s.dropouts, s.last_randomized_on))]
        for s in shown
    ]
    return Grid(["Site", ">Randomized", f">{plural(unit)}", ">Dropouts", "Last randomized"], rows)


def deliveries(statuses: Sequence[DeliveryStatus]) -> Grid:
    rows = [
        [each.recipient, each.state, str(each.attempts), moment(each.tried_at), each.problem or ""]
        for each in statuses
    ]
    return Grid(["Recipient", "State", ">Attempts", "Last tried", "Problem"], rows)


def trail(entries: Sequence[TrailEntry], *, hashes: bool = False) -> Grid:
    rows = [
        [
            str(entry.number),
            entry.recorded_at.isoformat() if hashes else moment(entry.recorded_at),
            entry.actor,
            entry.action,
            ", ".join(
                f"{name} {value}" for name, value in entry.detail.items() if value is not None
            ),
            *[entry.hash] * hashes,
        ]
        for entry in entries
    ]
    return Grid([">No.", "When", "Who", "Action", "Detail", *["Hash"] * hashes], rows)


def _dates(forecast: DateForecast) -> list[str]:
    chance = forecast.probability_reached
    if chance is not None and not forecast.reason:
        chance = min(max(chance, 1e-4), 1 - 1e-4)  # a forecast is never certain
    return [phrases.expected(forecast), phrases.interval(forecast), percent(chance)]
