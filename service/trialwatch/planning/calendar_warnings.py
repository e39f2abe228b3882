"""Where a plan's own assumptions do not bear out its looks."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from trialwatch.designs import Design
from trialwatch.endpoints.accrual import PlannedAccrual
from trialwatch.reports.triggers import count_in_words
from trialwatch.views.plan import ExpectedAnalysis
from trialwatch.wording import listed, long_date


def of_analyses(design: Design, analyses: Sequence[ExpectedAnalysis]) -> Iterator[str]:
    """Yield the triggers that are never met, may never be, or are met out of order."""
    never = [each for each in analyses if each.expected == "never"]
    for analysis in analyses:
        if analysis.expected == "merged" and not _is_held_at_latest(analysis, analyses):
            yield (
                f"The trigger of look {analysis.number + 1} is expected to be met no later than "
                f"that of look {analysis.number}, so they would be one analysis."
            )
        elif analysis.expected == "merged":
            yield (
                f"Look {analysis.number} is not expected before the latest date of a later look, "
                "so they would be one analysis."
            )
        if analysis.expected != "unknown":
            yield from _of_targets(design, analysis)
    if never:
        after = ", nor any after it" if len(never) > 1 else ""
        yield f"Look {never[0].number} is never expected{after}. A latest date would ensure it."
    if skipped := [str(each.number) for each in analyses if _is_cut_off(design, each)]:
        yield (
            "The analysis after a series is expected before the series ends, which would leave out "
            f"{'look' if len(skipped) == 1 else 'looks'} {listed(skipped)}."
        )
    held = [each for each in analyses if each.expected == "held"]
    for before, analysis in pairwise(held):
        counts = analysis.expected_events
        if counts.keys() == design.analysis_sets.keys() and counts == before.expected_events:
            yield f"Look {analysis.number} is expected to bring no new data, and so no test."
    yield from of_end(analyses[-1].expected_on, design.protocol.plan.ends_on)


def of_end(last_on: date | None, ends_on: date | None) -> Iterator[str]:
    if last_on and ends_on and last_on > ends_on:
        yield f"The last look is expected after the planned end, {long_date(ends_on)}."


def _is_cut_off(design: Design, analysis: ExpectedAnalysis) -> bool:
    """Return whether it is left out of a series that states its own end."""
    assert analysis.trigger
    series = design.protocol.looks[analysis.trigger.entry - 1]
    return analysis.expected == "skipped" and not series.is_open_ended


def _is_held_at_latest(analysis: ExpectedAnalysis, analyses: Sequence[ExpectedAnalysis]) -> bool:
    """Return whether a merged analysis is brought forward by the deadline of a later one."""
    later = [each.trigger for each in analyses if each.number > analysis.number]
    is_deadline = any(
        each and each.latest and each.latest == analysis.expected_on for each in later
    )
    return analysis.decided_by is None and is_deadline


def _of_targets(design: Design, analysis: ExpectedAnalysis) -> Iterator[str]:
    assert analysis.trigger
    for name, target in analysis.trigger.events.items():
        endpoint = design.analysis_sets[name].endpoint
        accrual = endpoint.planned_accrual()
        assert accrual  # or the analysis would be unknown
        words = f"{count_in_words(name, target, endpoint.unit)} for look {analysis.number}"
        yield from of_target(accrual, target, words)


def of_target(accrual: PlannedAccrual, target: int, words: str) -> Iterator[str]:
    """Yield a warning if a count, which `words` name, is beyond or near all that will come."""
    most = f"{accrual.limit:,.0f} at the most"
    if accrual.day_of(target) is None:
        yield (
            f"The plan can never be expected to reach {words}: its {accrual.subjects:,} subjects "
            f"yield {most}. Enroll more, follow them for longer, or lose fewer."
        )
    elif accrual.may_fall_short_of(target):
        yield (
            f"The plan may never reach {words}: its subjects are expected to yield {most}, and "
            "chance could make that fewer."
        )
