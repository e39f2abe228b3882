"""The committee's decisions that have been released to everyone."""

from collections.abc import Iterator, Sequence

from trialwatch.reports.document import Block, Text
from trialwatch.views.open import ReleasedDecision, TrialView
from trialwatch.views.report_context import ReportContext


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    for release in view.decisions:
        is_the_headline = release is view.decisions[-1] and release.decision == "stop"
        if not is_the_headline:
            yield Text("paragraph", released_sentence(release))


def released_sentence(release: ReleasedDecision) -> str:
    """Return what the committee decided, what that changes, and its statement."""
    when = f"After look {release.after_look}" if release.after_look else "Before any look"
    lead = f"{when}, the committee's decision is to {release.decision} the trial."
    return f"{lead}{design_changes(release.target, release.dropped)} {release.statement}".strip()


def design_changes(target: int | None, dropped: Sequence[str]) -> str:
    """Return the target that a decision sets and the arms that it drops, or "" if neither.

    Each sentence starts with a space, so that it can follow another.
    """
    sentences = ""
    if target:
        sentences += f" The final look's target is {target:,}."
    if dropped:
        sentences += f" Dropped: {', '.join(dropped)}."
    return sentences
