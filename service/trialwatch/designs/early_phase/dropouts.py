"""The subjects who left an early-phase trial without an outcome, and how they count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialwatch.designs.early_phase.subjects import SettledSubjects
from trialwatch.views.early_phase import ArmDropouts, DropoutRule, StageDropouts, StageResult


@dataclass(frozen=True)
class DropoutPolicy:
    """How a protocol counts dropouts, and the alternative count that is shown for sensitivity."""

    stated: DropoutRule | None
    counts_toxicities: bool
    arms: Sequence[str]
    # Whether a full stage, counted the other way, has just as many subjects: the first enrolled.
    keeps_stage_size: bool

    @property
    def rule(self) -> DropoutRule:
        return self.stated or "replaced"

    @property
    def unfavorable_rule(self) -> DropoutRule:
        return "toxicities" if self.counts_toxicities else "non-responders"

    def in_words(self) -> str:
        """Return a sentence on the rule, which says so if that is only assumed."""
        if self.stated is None:
            return (
                "The protocol does not say how subjects count who leave without an outcome, so "
                "they are replaced by the next ones enrolled. To say it, set design.dropouts to "
                f'"replaced" or "{self.unfavorable_rule}".'
            )
        if self.stated == "replaced":
            return "Subjects who leave without an outcome are replaced by the next ones enrolled."
        return f"Subjects who leave without an outcome count as {self.stated}."

    def refusal(self) -> str | None:
        """Return why the rule cannot stand: a dropout never counts in the treatment's favor."""
        if self.rule in ("replaced", self.unfavorable_rule):
            return None
        if self.counts_toxicities:
            return (
                'must be "replaced" or "toxicities". The outcome here is a toxicity, and a subject '
                "who left has not shown that the treatment is safe."
            )
        return 'must be "replaced" or "non-responders", for a response.'

    def added_to(
        self, stage: StageResult, settled: SettledSubjects, sizes: Sequence[int]
    ) -> StageResult:
        """Return a stage with how many of its subjects left, and the count the other way."""
        counted = ~settled.left if self.rule == "replaced" else np.ones_like(settled.left)
        is_full = stage.subjects in sizes
        if is_full:  # one who left after its last subject was enrolled belongs to the next stage
            in_stage = counted.cumsum() - counted < stage.subjects
        else:
            in_stage = counted.cumsum() <= stage.subjects
        left = in_stage & settled.left
        if not left.any():
            return stage

        if self.rule != "replaced":
            other_way = in_stage & ~left
        elif is_full and self.keeps_stage_size:
            other_way = np.arange(len(left)) < stage.subjects
        else:
            other_way = in_stage
        responded = np.where(settled.left, self.counts_toxicities, settled.outcomes == 1)
        by_arm = tuple(
            ArmDropouts(
                arm=name,
                dropouts=int(left[settled.arms == arm].sum()),
                subjects=int(other_way[settled.arms == arm].sum()),
                responses=int((other_way & responded)[settled.arms == arm].sum()),
            )
            for arm, name in enumerate(self.arms)
        )
        dropouts = StageDropouts(subjects=int(left.sum()), counted_as=self.rule, other_way=by_arm)
        statement = f"{stage.statement} {self._sentences(dropouts)}"
        return stage.model_copy(update={"dropouts": dropouts, "statement": statement})

    def _sentences(self, dropouts: StageDropouts) -> str:
        """Return how many left and how they count. With several arms, a table has the rest."""
        several = dropouts.subjects > 1
        who = f"{dropouts.subjects} subjects" if several else "1 subject"
        if self.rule == "replaced":
            how = "were replaced" if several else "was replaced"
        elif self.rule == "toxicities":
            how = "count as toxicities" if several else "counts as a toxicity"
        else:
            how = "count as non-responders" if several else "counts as a non-responder"
        sentence = f"{who} left without an outcome and {how}."
        if len(dropouts.other_way) > 1:
            return sentence
        (other,) = dropouts.other_way
        if self.rule == "replaced":
            return (
                f"{sentence} With dropouts as {self.unfavorable_rule}, the count is "
                f"{other.responses} of the first {other.subjects} enrolled."
            )
        evaluated = f"{other.responses} of {other.subjects} evaluated"
        return f"{sentence} Without dropouts, the count is {evaluated}."
