"""Results and bounds that are not on z: a split of the cases, or a posterior probability."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, ClassVar, TypeVar

from trialwatch.reports.tables import TableBuilder
from trialwatch.views.corrections import RetestedArm
from trialwatch.views.estimates import Crossing
from trialwatch.views.results import AnalysisMethod, ClosedLook, Comparison, CriticalValues
from trialwatch.wording import counted, paragraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = TypeVar("Row")

_FEWEST_DECIMALS = 4
_MOST_DECIMALS = 10
_PROBABILITY_TICKS = (0.0001, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999, 0.999999)
_FURTHEST_Z = 5.0  # a probability nearer to 0 or 1 is drawn here


class OwnScale(ABC):
    """How a report writes and draws one such statistic, and its bounds."""

    name: ClassVar[str]  # of the statistic, in a sentence
    column: ClassVar[str]
    bound_columns: ClassVar[Mapping[Crossing, str]]

    @abstractmethod
    def bound(self, bounds: CriticalValues, boundary: Crossing) -> float | None: ...

    @abstractmethod
    def observed_text(self, bounds: CriticalValues, found: Comparison | RetestedArm) -> str: ...

    @abstractmethod
    def result(self, look: ClosedLook, found: Comparison, where: str) -> str:
        """Return what a look found. `where` names the look."""

    @abstractmethod
    def drawn_bound(self, bounds: CriticalValues, boundary: Crossing) -> float | None: ...

    @abstractmethod
    def drawn_result(self, found: Comparison) -> float | None: ...

    @abstractmethod
    def label_axis(self, axes: "Axes") -> None:
        """Label the vertical axis. Call it once everything is drawn."""

    def corrected(self, look: ClosedLook, now: RetestedArm, then: Comparison, count: int) -> str:
        """Return what a look would find on corrected data with that count, beside what it found."""
        corrected, recorded = (self.observed_text(look, each) for each in (now, then))
        return f"the {self.name} would be {corrected} in place of {recorded}"

    def bound_text(self, bounds: CriticalValues, boundary: Crossing) -> str:
        bound = self.bound(bounds, boundary)
        return "-" if bound is None else f"{bound:,.8g}"

    def add_bound_columns(
        self, table: TableBuilder[Row], method: AnalysisMethod, of: Callable[[Row], CriticalValues]
    ) -> None:
        """Add a column for each boundary that the design has."""
        titles = self.bound_columns
        table.numeric(titles["efficacy"], lambda row: self.bound_text(of(row), "efficacy"))
        if method.has_futility:
            table.numeric(titles["futility"], lambda row: self.bound_text(of(row), "futility"))
        if method.has_harm:
            table.numeric(titles["harm"], lambda row: self.bound_text(of(row), "harm"))


class CasesScale(OwnScale):
    name = "number of cases in the vaccine arm"
    column = "Vaccine arm"
    bound_columns: ClassVar[Mapping[Crossing, str]] = {
        "efficacy": "Bound, at most",
        "futility": "Futility from",
        "harm": "Harm from",
    }

    def bound(self, bounds: CriticalValues, boundary: Crossing) -> int | None:
        return {
            "efficacy": bounds.efficacy_cases,
            "futility": bounds.futility_cases,
            "harm": bounds.harm_cases,
        }[boundary]

    def observed_text(self, bounds: CriticalValues, found: Comparison | RetestedArm) -> str:
        return "-" if found.vaccine_cases is None else f"{found.vaccine_cases:,}"

    def result(self, look: ClosedLook, found: Comparison, where: str) -> str:
        cases = counted(look.events, "case")
        split = f"{self.observed_text(look, found)} of {cases} in the vaccine arm"
        crossed = found.crossed
        lead = f"The {crossed} boundary was crossed for {found.arm}"
        sentences = [
            f"{lead if crossed else 'No boundary was crossed'} at {where}: {split}; "
            f"{self._bound_phrase(look, crossed or 'efficacy')}."
        ]
        for boundary in found.also_crossed:
            sentences.append(
                f"So was the {boundary} boundary: {self._bound_phrase(look, boundary)}."
            )
        if found.posterior_probability is not None:
            posterior = POSTERIOR.observed_text(look, found)
            cutoff = look.posterior_cutoff
            against = f", against a cutoff of {cutoff:.8g}" if cutoff else ""
            sentences.append(f"The {POSTERIOR.name} is {posterior}{against}.")
        return paragraph(*sentences)

    def corrected(self, look: ClosedLook, now: RetestedArm, then: Comparison, count: int) -> str:
        corrected, recorded = (self.observed_text(look, each) for each in (now, then))
        return (
            f"{corrected} of {counted(count, 'case')} would be in the vaccine arm in place of "
            f"{recorded} of {look.events:,}"
        )

    def drawn_bound(self, bounds: CriticalValues, boundary: Crossing) -> int | None:
        return self.bound(bounds, boundary)

    def drawn_result(self, found: Comparison) -> int | None:
        return found.vaccine_cases

    def label_axis(self, axes: "Axes") -> None:
        axes.locator_params(axis="y", integer=True)
        top = axes.get_ylim()[1]
        axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= top])
        axes.set_ylabel("Vaccine cases (fewer is better)")

    def _bound_phrase(self, look: ClosedLook, boundary: Crossing) -> str:
        if self.bound(look, boundary) is None:
            return "no split could cross for efficacy at this analysis"
        limit = "at most" if boundary == "efficacy" else "at least"
        return f"the bound is {limit} {self.bound_text(look, boundary)}"


class PosteriorScale(OwnScale):
    """It is drawn on a probit axis, on which 0.99 and 0.999 are well apart."""

    name = "posterior probability of benefit"
    column = "Probability of benefit"
    bound_columns: ClassVar[Mapping[Crossing, str]] = {
        "efficacy": "Efficacy above",
        "futility": "Futility below",
    }

    def bound(self, bounds: CriticalValues, boundary: Crossing) -> float | None:
        return {"efficacy": bounds.posterior_cutoff, "futility": bounds.futility_cutoff}.get(
            boundary
        )

    def observed_text(self, bounds: CriticalValues, found: Comparison | RetestedArm) -> str:
        """Return it with enough decimals to show its side of each cutoff, and never as 0 or 1."""
        probability = found.posterior_probability
        if probability is None:
            return "-"
        cutoffs = [each for each in (bounds.posterior_cutoff, bounds.futility_cutoff) if each]
        for decimals in range(_FEWEST_DECIMALS, _MOST_DECIMALS):
            step = 10**-decimals
            shown = min(max(round(probability, decimals), step), 1 - step)
            if all((round(shown, decimals) - each) * (probability - each) > 0 for each in cutoffs):
                sign = ">" if probability > 1 - step else "<" if probability < step else ""
                return f"{sign}{shown:.{decimals}f}"
        return f"{probability:.{_MOST_DECIMALS}g}"

    def result(self, look: ClosedLook, found: Comparison, where: str) -> str:
        lead = f"The {self.name} for {found.arm} is {self.observed_text(look, found)}"
        efficacy = self.bound_text(look, "efficacy")
        futility = self.bound_text(look, "futility")
        if found.crossed:
            side = f"above its cutoff of {efficacy}"
            if found.crossed == "futility":
                side = f"below its cutoff of {futility}"
            return f"{lead}, {side}: the {found.crossed} boundary was crossed at {where}."
        cutoffs = []
        if look.posterior_cutoff:
            cutoffs.append(f"{efficacy} for efficacy")
        if look.futility_cutoff:
            cutoffs.append(f"{futility} for futility")
        against = f", against a cutoff of {' and '.join(cutoffs)}" if cutoffs else ""
        return f"{lead}{against}: no boundary was crossed at {where}."

    def drawn_bound(self, bounds: CriticalValues, boundary: Crossing) -> float | None:
        return bounds.bound(boundary)

    def drawn_result(self, found: Comparison) -> float | None:
        return None if found.z is None else min(max(found.z, -_FURTHEST_Z), _FURTHEST_Z)

    def label_axis(self, axes: "Axes") -> None:
        low, high = axes.get_ylim()
        ticks = {NormalDist().inv_cdf(each): f"{each:g}" for each in _PROBABILITY_TICKS}
        shown = {z: label for z, label in ticks.items() if low <= z <= high}
        axes.set_yticks([*shown], [*shown.values()])
        axes.set_ylabel("Posterior probability of benefit")


CASES = CasesScale()
POSTERIOR = PosteriorScale()

# By `AnalysisMethod.scale`.
OWN_SCALES: Mapping[str, OwnScale] = {"cases": CASES, "posterior": POSTERIOR}


def scale_of_result(found: Comparison | RetestedArm) -> OwnScale | None:
    """Return the scale on which an arm was tested, unless that is z or it has no result."""
    if found.vaccine_cases is not None:
        return CASES
    return None if found.posterior_probability is None else POSTERIOR
