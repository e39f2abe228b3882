"""The trial that `trialwatch demo` replays. Its credit is in README.md, beside the data."""

from importlib.resources import files

from trialwatch.planning.replay import FinishedTrial
from trialwatch.protocol.feed import ReadingOptions

INTRODUCTION = (
    "Real data: the International Chronic Granulomatous Disease Cooperative Study Group (1991), "
    "from the R package survival. The protocol's looks and plan are illustrative, not the "
    "trial's own."
)


def trial() -> FinishedTrial:
    protocol, feed, codes = (
        ((files(__name__) / name).read_bytes(), name)
        for name in ("protocol.toml", "subjects.csv", "arms.csv")
    )
    return FinishedTrial.read(protocol, [feed], codes, ReadingOptions())
