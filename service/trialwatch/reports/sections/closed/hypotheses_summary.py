"""The top of the closed report of several hypotheses: where they stand, and what to beware of."""

from collections.abc import Iterator, Sequence

from trialwatch.reports.sections.closed.hypothesis_sentences import (
    analysis_and_cutoff,
    stopping_rule_sentence,
)
from trialwatch.reports.sections.open.open_summary import analysis_name
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import Crossing
from trialwatch.views.results import AnalysisMethod, ClosedLook, HypothesisResult
from trialwatch.wording import listed_phrases, listed_titles

_BOUNDARIES: tuple[Crossing, ...] = ("harm", "efficacy", "futility")


def summary_sentences(view: ClosedView, latest: ClosedLook) -> Iterator[str]:
    """Yield what the latest analysis found, what earlier ones did, and how the trial stands."""
    method = view.method
    found = _findings(latest, method)
    if not found:
        is_first = not any(look.crossed for look in view.done)
        found = ["no boundary was crossed" if is_first else "no further boundary was crossed"]
    yield f"At {analysis_and_cutoff(latest)}, {', and '.join(found)}."
    for look in view.done[:-1]:
        if found := _findings(look, method):
            yield f"At {analysis_name(look)}, {', and '.join(found)}."
    yield from _changed_by_corrections(view, latest)
    yield _tally_sentence(latest.hypotheses)
    yield stopping_rule_sentence(latest.stopping_rule, method)


def _findings(look: ClosedLook, method: AnalysisMethod) -> list[str]:
    findings = []
    for boundary in _BOUNDARIES:
        crossed = [each for each in look.hypotheses if boundary in each.crossings]
        if crossed:
            findings.append(f"the {boundary} boundary was crossed for {titles(crossed, method)}")
    return findings


def _changed_by_corrections(view: ClosedView, latest: ClosedLook) -> Iterator[str]:
    """Yield where the latest analysis, which runs the whole graph again, undoes the record."""
    recorded = {
        each.name for look in view.done for each in look.hypotheses if "efficacy" in each.crossings
    }
    lost = [each for each in latest.hypotheses if each.name in recorded and not each.rejected]
    gained = [each for each in latest.hypotheses if each.name not in recorded and each.rejected]
    if lost:
        yield (
            f"On the corrected data, the rejection of {titles(lost, view.method)} no longer stands."
        )
    if gained:
        yield f"On the corrected data, an earlier analysis rejects {titles(gained, view.method)}."


def _tally_sentence(results: Sequence[HypothesisResult]) -> str:
    rejected = sum(each.rejected for each in results)
    if len(results) == 1:
        return f"Its null hypothesis is {'rejected' if rejected else 'not rejected'}."
    if rejected == len(results):
        return "Every null hypothesis is rejected."
    verb = "is" if rejected < 2 else "are"
    return f"In all, {rejected or 'none'} of the {len(results)} null hypotheses {verb} rejected."


def titles(results: Sequence[HypothesisResult], method: AnalysisMethod) -> str:
    return listed_titles([method.title_of(each.name) for each in results])


def incomplete_data_warnings(view: ClosedView, latest: ClosedLook) -> Iterator[str]:
    """Yield which hypotheses the latest analysis tested on fewer subjects or events than exist."""
    unclassified = {}
    pending = {}
    missing = {}
    for result in latest.hypotheses:
        if result.is_new_test(latest.number):
            arms = view.method.of_its_arms(result.arm, result.by_arm)
            title = view.method.title_of(result.name)
            unclassified[title] = result.unclassified
            pending[title] = sum(arm.pending_events or 0 for arm in arms)
            missing[title] = sum(arm.missing_outcomes or 0 for arm in arms)
    for counts, what in (
        (unclassified, "Subjects left out of a population, for want of a baseline value"),
        (pending, "Events that were pending adjudication, and did not count"),
        (missing, "Subjects who had no outcome, and are not in the test"),
    ):
        found = [f"{count:,} for {title}" for title, count in counts.items() if count]
        if found:
            yield f"{what}, at {analysis_name(latest)}: {listed_phrases(found)}."
