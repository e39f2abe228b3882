"""Whether a stage is far smaller than its weight in a test by stages.

Such a test gives each stage the weight that was planned for it, however few subjects it has, so a
stage with next to none drowns the evidence of the others.
"""

from dataclasses import dataclass

from trialwatch.wording import percent

# A stage's share of the data, over its weight.
_SMALL = 1 / 2
_TINY = 1 / 10


@dataclass(frozen=True)
class StageSize:
    """The last stage's share of the data, beside its share of the combination test's weight."""

    share: float
    weight: float

    @property
    def is_tiny(self) -> bool:
        return self.share < _TINY * self.weight

    def warning(self, verb: str) -> str | None:
        """Return a sentence, if the stage is small. `verb` is "has" or "would have"."""
        if self.share >= _SMALL * self.weight:
            return None
        return (
            f"The last stage {verb} {percent(self.share)} of the data, but {percent(self.weight)} "
            "of the test's weight, which was fixed in advance. That holds the type I error, but "
            "it dilutes the evidence of the earlier stages, and can lose much power."
        )
