"""What adaptive designs share: a test that is tied to its planned stages."""

from collections.abc import Iterator, Sequence

from trialwatch.designs.adaptive.stage_sizes import StageSize
from trialwatch.designs.design import Design
from trialwatch.designs.group_sequential import GroupSequentialDesign
from trialwatch.designs.refusals import Refusal
from trialwatch.errors import InputError
from trialwatch.views.looks import DoneLook
from trialwatch.views.results import AnalysisMethod, ClosedLook

KEEPS_CONDITIONAL_ERROR = (
    "The final bound keeps the conditional error left by the last interim look."
)


class AdaptiveDesign(GroupSequentialDesign):
    """The base of designs that control the type I error at a size chosen from the results."""

    def method(self) -> AnalysisMethod:
        adaptive = {
            "weighs_stages": True,
            "arms_compete": self._adjusts_for_arms,
            "may_resize": self.protocol.randomization is None,
        }
        return super().method().model_copy(update=adaptive)

    def depends_on(self, earlier: ClosedLook) -> bool:
        return True

    def last_stage_warning(self, done: Sequence[DoneLook]) -> str | None:
        if len(done) < 2 or not (self.by_stages or done[-1].final):
            return None
        previous, last = done[-2:]
        stage = self._stage_between(
            previous.listed_target,
            self._size(previous.events, previous.randomized),
            self.table.looks[-1] if last.final else last.listed_target,
            self._size(last.events, last.randomized),
        )
        return stage.warning("has")

    def check_last_stage(
        self, previous: DoneLook, count: int, randomized: int | None, *, confirmed: bool
    ) -> str | None:
        stage = self._stage_between(
            previous.listed_target,
            self._size(previous.events, previous.randomized),
            self.table.looks[-1],
            self._size(count, randomized),
        )
        warning = stage.warning("would have")
        if stage.is_tiny and not confirmed:
            raise InputError(
                f"{warning} Wait for more data, or record a stop instead. To take the final "
                "analysis even so, confirm it (--confirm)."
            )
        return warning

    def check_new_target(self) -> None:
        if self.protocol.randomization:
            super().check_new_target()

    def refusal_to_move_looks(self) -> str:
        return "design.looks: cannot change, because the test depends on its planned stages."

    @property
    def _looks_may_be_added(self) -> bool:
        return False

    def check_later_cutoff(self) -> None:
        Design.check_later_cutoff(self)

    def _size(self, count: int, randomized: int | None) -> int:
        """Return the size, at a look, of all the stages so far."""
        return count

    def _stage_between(
        self, previous_target: int, previous_size: float, target: int, size: float
    ) -> StageSize:
        earlier_weight = self.table.first_stage_share or previous_target / target
        return StageSize(share=max(1 - previous_size / size, 0), weight=1 - earlier_weight)

    def _conflicts(self) -> Iterator[Refusal]:
        yield from super()._conflicts()
        if any(timing.spending_time is not None for timing in self.planned_timings()):
            yield "design", "An adaptive test spends by its planned stages, not by a spending time."
        reestimation = self.protocol.reestimation
        if reestimation is None or not reestimation.unblinds:
            return
        table = self.table
        last_interim = len(table.looks) - 1
        if last_interim == 0 or reestimation.look not in (None, last_interim):
            why = "a later interim look would not hold its level after a change of size"
            yield "reestimation.look", f"must be the last interim look: {why}."
        if last_interim and len(table.looks_taken) == last_interim:
            why = "cannot include the look at which the size is re-estimated."
            yield "design.looks_taken", why
        if (reestimation.max_size or 0) <= table.looks[-1]:
            yield "reestimation.max_size", f"must be above the last look, {table.looks[-1]:,}."
        if table.sides == 2:
            yield "reestimation.method", "needs one side."
        if reestimation.method == "promising-zone" and table.combination:
            why = 'has its own final test. Drop design.combination, and use test = "weighted".'
            yield "reestimation.method", why
