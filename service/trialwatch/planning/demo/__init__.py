"""The trial that `trialwatch demo` replays. Its credit is in README.md, beside the data."""

from importlib.resources import files

from trialwatch.feeds import File
from trialwatch.planning.replay import FinishedTrial
from trialwatch.protocol.feed import ReadingOptions

INTRODUCTION = (
    "Real data: the International Chronic Granulomatous Disease Cooperative Study Group (1991), "
    "from the R package survival. The protocol's looks and plan are illustrative, not the "
    "trial's own."
)


def trial() -> FinishedTrial:
    return FinishedTrial.read(
        packaged_file("protocol.toml"),
        [packaged_file("subjects.csv")],
        packaged_file("arms.csv"),
        ReadingOptions(),
    )


def packaged_file(name: str) -> File:
    return (files(__name__) / name).read_bytes(), name
