"""What the designs share whose bounds are on a scale of their own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, TypeVar

from trialstats.procedures.group_sequential import GroupSequentialTest
from trialstats.procedures.looks import BoundarySolver
from trialstats.procedures.transformed import TransformedTest
from trialstats.results import or_none
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.group_sequential import GroupSequentialDesign
from trialwatch.designs.group_sequential.boundary_table import BoundaryTable
from trialwatch.designs.group_sequential.table import NO_EFFICACY_BOUNDS
from trialwatch.designs.refusals import Refusal
from trialwatch.endpoints import Endpoint, endpoints_of
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.views.looks import DoneLook, Look
from trialwatch.views.plan import BoundScales
from trialwatch.views.results import ClosedLook, CriticalValues, OwnScaleBounds, ProjectedLook

Bounded = TypeVar("Bounded", bound=CriticalValues)


class OwnScaleDesign(GroupSequentialDesign, ABC):
    """Its statistic and its bounds are carried as normal quantiles, which keep their order.

    So the cycle and the simulator decide as for any z, and the views add the design's own scale.
    """

    endpoint_class: ClassVar[type[Endpoint]]

    def __init__(self, protocol: Protocol) -> None:
        super().__init__(protocol)
        self._states_efficacy = self.table.efficacy.z != NO_EFFICACY_BOUNDS.z
        if self.posterior_cutoffs:
            unused = BoundaryTable(family="fixed", z=(None,) * (len(self.table.looks) - 1))
            self.table = self.table.model_copy(update={"efficacy": unused})

    @classmethod
    def applies_to(cls, protocol: Protocol) -> bool:
        if not super().applies_to(protocol):
            return False
        return isinstance(endpoints_of(protocol)[0], cls.endpoint_class)

    @property
    @abstractmethod
    def posterior_cutoffs(self) -> tuple[float | None, ...] | None:
        """Those that take the place of the efficacy boundary, if the endpoint states any."""

    @abstractmethod
    def _solver(self) -> BoundarySolver: ...

    @abstractmethod
    def _own_bounds(
        self, bounds: CriticalValues, number: int, count: int, *, final: bool
    ) -> OwnScaleBounds:
        """Return a look's bounds on z as they are on the design's own scale."""

    @abstractmethod
    def _with_own_statistics(
        self, look: ClosedLook, cut: DataCut, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        """Return a look that was tested, with its comparison on that scale too."""

    def _procedure(self) -> GroupSequentialTest:
        arguments = self._procedure_arguments()
        arguments["solver"] = self._solver()
        arguments["effect_bounds"] = None
        return TransformedTest(**arguments)

    # Whether its protocol can stand.

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.posterior_cutoffs and self._states_efficacy:
            yield "design.efficacy is not used: the test's posterior_cutoffs set the bounds."

    def _out_of_scope(self) -> Iterator[Refusal]:
        yield from super()._out_of_scope()
        if self.table.sides == 2 and not self.trigger_endpoint.table.margin:
            yield "design.sides", "must be 1: this test looks for benefit alone."
        given = len(self.posterior_cutoffs or ())
        looks = len(self.table.looks)
        has_series = any(entry.every_months for entry in self.protocol.looks)
        if given > 1 and given != looks and not (has_series and given == 2):
            needs = f"{looks}, one for each analysis"
            if has_series:
                needs = "2, for the interim analyses and for the final one"
            why = f"has {given} values but needs {needs}, or one for all."
            yield "endpoint.test.posterior_cutoffs", why

    # What the data mean.

    def analyze(self, cut: DataCut, look: DoneLook, earlier: Sequence[ClosedLook]) -> ClosedLook:
        return self._on_own_scale(super().analyze(cut, look, earlier), cut, earlier)

    def reanalyze(
        self, cut: DataCut, look: ClosedLook, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        return self._on_own_scale(super().reanalyze(cut, look, earlier), cut, earlier)

    def _on_own_scale(
        self, look: ClosedLook, cut: DataCut, earlier: Sequence[ClosedLook]
    ) -> ClosedLook:
        if look.comparisons[0].z is not None:
            look = self._with_own_statistics(look, cut, earlier)
        return self._with_own_bounds(look, look.number, look.events, final=look.final)

    def _with_own_bounds(self, look: Bounded, number: int, count: int, *, final: bool) -> Bounded:
        return look.model_copy(update=dict(self._own_bounds(look, number, count, final=final)))

    def results_taken_elsewhere(self) -> list[ClosedLook]:
        return [
            self._with_own_bounds(look, look.number, look.events, final=False)
            for look in super().results_taken_elsewhere()
        ]

    def as_shown(self, looks: Sequence[ClosedLook], *, stopped: bool) -> list[ClosedLook]:
        return list(looks)

    def projected_bounds(
        self, done: Sequence[ClosedLook], ahead: Sequence[Look], dropped: Sequence[str]
    ) -> list[ProjectedLook]:
        looks = super().projected_bounds(done, ahead, dropped)
        return [
            self._with_own_bounds(look, look.number, look.target, final=look is looks[-1])
            for look in looks
        ]

    @property
    def second_opinion(self) -> None:
        return None

    # What may change.

    def check_extra_look(self) -> None:
        if self.posterior_cutoffs and not self._has_one_interim_cutoff:
            raise InputError(
                "An extra look has no cutoff of the posterior probability: the protocol does not "
                "give one that every interim analysis shares."
            )
        super().check_extra_look()

    @property
    def _has_one_interim_cutoff(self) -> bool:
        cutoffs = self.posterior_cutoffs or ()
        return len(self.table.looks) > 1 and len(set(cutoffs[:-1])) <= 1

    @property
    def _looks_may_be_added(self) -> bool:
        if not self.posterior_cutoffs:
            return self.table.flexible
        others = (self.table.futility, self.table.harm)
        follow = all(each.follows_information and not each.skip for each in others if each)
        return follow and self._has_one_interim_cutoff

    def refusal_to_move_looks(self) -> str | None:
        if not self.posterior_cutoffs:
            return None
        return "design.looks: cannot change, since the rule's error rates depend on every analysis."

    # Before the trial.

    def planned_scales(self) -> list[BoundScales]:
        timings = self.planned_timings()
        bounds = self.planned_bounds()
        scales = []
        for k, timing in enumerate(timings):
            efficacy, futility, harm = or_none(
                [bounds.efficacy[k], bounds.futility[k], bounds.harm[k]]
            )
            on_z = CriticalValues(efficacy_z=efficacy, futility_z=futility, harm_z=harm)
            own = self._own_bounds(on_z, timing.number, timing.count, final=timing is timings[-1])
            scales.append(self._as_scales(own, timing.count))
        return scales

    def _as_scales(self, bounds: OwnScaleBounds, count: int) -> BoundScales:
        return BoundScales(**dict(bounds))
