"""A win ratio's pairs: the wins and losses on each outcome, the ties and the net benefit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from trialwatch.reports import canvas
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.effects import effect_text
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import DecidedPairs, PairResults
from trialwatch.views.results import HypothesisResult
from trialwatch.wording import counted, listed_phrases, paragraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def status_blocks(view: ClosedView) -> Iterator[Block]:
    look = view.latest_look
    if look is None:
        return
    for result in look.hypotheses:
        if result.pairs:
            title = view.method.title_of(result.name)
            yield Text("heading", f"{title}: wins and losses at analysis {look.number}")
            yield from pair_blocks(result, view.method.control, with_chart=False)


def pair_blocks(
    result: HypothesisResult, control: str, *, with_chart: bool = True
) -> Iterator[Block]:
    """Yield the pairs of a hypothesis, if it is tested by them."""
    pairs = result.pairs
    if pairs is None:
        return
    yield Text("paragraph", _lead(result, pairs, control))
    if with_chart:
        svg = wins_against_losses(pairs.outcomes, pairs.count, result.arm)
        yield Chart(svg, f"The shares of pairs that {result.arm} wins and loses, by outcome")
    yield _table(pairs, result.arm)
    if unknown := _unknown_sentence(pairs, result.arm, control):
        yield Text("note", unknown)


def _lead(result: HypothesisResult, pairs: PairResults, control: str) -> str:
    controls, treated = pairs.subjects
    who = "Each subject"
    if pairs.follow_up_days:
        who = f"Only subjects who have reached day {pairs.follow_up_days:,} have an outcome. Each"
    ratio = f"The win ratio is {effect_text(result)}"
    if result.estimate is None:
        ratio = "There is no win ratio without both wins and losses"
    return paragraph(
        f"{who} on {result.arm} ({treated:,}) is compared with each on {control} ({controls:,}), "
        f"which makes {counted(pairs.count, 'pair')}.",
        "The first outcome that separates a pair decides it.",
        f"{ratio}, and the net benefit, which is the share of pairs won less the share lost, is "
        f"{pairs.net_benefit:.1%}.",
    )


def _table(pairs: PairResults, arm: str) -> Table:
    def row(title: str, *counts: int) -> list[str]:
        return [title, *(f"{count:,} ({count / pairs.count:.1%})" for count in counts)]

    rows = []
    tied = pairs.count
    for number, each in enumerate(pairs.outcomes, start=1):
        tied -= each.wins + each.losses
        rows.append(row(f"{number}. {each.title}", each.wins, each.losses, tied))
    wins = sum(each.wins for each in pairs.outcomes)
    losses = sum(each.losses for each in pairs.outcomes)
    rows.append(row("All outcomes", wins, losses, pairs.ties))
    return Table(["Outcome", numeric(f"Wins of {arm}"), numeric("Losses"), numeric("Tied")], rows)


def _unknown_sentence(pairs: PairResults, arm: str, control: str) -> str:
    lacking = [
        f"{each.title} for {counted(each.unknown[1], 'subject')} on {arm} and "
        f"{each.unknown[0]:,} on {control}"
        for each in pairs.outcomes
        if any(each.unknown)
    ]
    if not lacking:
        return ""
    return (
        f"There is no value of {listed_phrases(lacking)}. It may be not yet due, missing or "
        "forestalled by death. Their pairs tie on that outcome, and go on to any next one."
    )


@canvas.chart(height=1.1, per_row=0.45)
def wins_against_losses(
    axes: "Axes", outcomes: tuple[DecidedPairs, ...], pairs: int, arm: str
) -> None:
    """Draw the shares of all pairs that each outcome wins and loses, side by side."""
    rows = range(len(outcomes))
    wins = [each.wins / pairs for each in outcomes]
    losses = [each.losses / pairs for each in outcomes]
    name = canvas.arm_label(arm)
    axes.barh([row - 0.18 for row in rows], wins, 0.34, color=canvas.BLUE, label=f"{name} wins")
    axes.barh(
        [row + 0.18 for row in rows], losses, 0.34, color=canvas.ORANGE, label=f"{name} loses"
    )
    canvas.label_rows(axes, [each.title for each in outcomes])
    axes.set_xlim(left=0)
    canvas.percent_ticks(axes.xaxis)
    axes.set_xlabel("Share of all pairs")
    canvas.legend_above(axes)
