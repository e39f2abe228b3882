"""Double programming: whether other software finds the same figures from an analysis's data."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.views.closed import ClosedView
from trialwatch.views.corrections import SecondOpinion
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import listed


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    if not view.second_opinions:
        return
    yield Text("heading", "A second opinion")
    for opinion in view.second_opinions:
        yield Text("paragraph", opinion_sentences(opinion))


def status_blocks(view: ClosedView) -> Iterator[Block]:
    """Yield the latest opinion if it agrees. One that does not is among the cautions."""
    if view.second_opinions and not view.second_opinions[-1].differences:
        yield Text("paragraph", opinion_sentences(view.second_opinions[-1]))


def opinion_sentences(opinion: SecondOpinion) -> str:
    """Return where the two programs disagree, where they agree, and what was not checked."""
    sentences = [
        f"Analysis {opinion.look} was computed again from its data with {opinion.software}."
    ]
    if opinion.differences:
        sentences.append(f"The two programs disagree on {'; '.join(opinion.differences)}.")
        sentences.append("Have the statistician check these figures before they are relied on.")
    if opinion.agreed:
        sentences.append(f"The two programs agree on {listed(opinion.agreed)}.")
    if opinion.not_checked:
        sentences.append(f"It did not check {'; or '.join(opinion.not_checked)}.")
    return " ".join(sentences)
