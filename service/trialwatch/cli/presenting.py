"""Views in the terminal."""

from datetime import date

from trialwatch.cli.terminal import say, show, warn
from trialwatch.scheduling.rounds import RoundResult
from trialwatch.views import (
    adaptations,
    appraisal,
    check_text,
    early_results,
    grids,
    outlooks,
    phrases,
    safety_text,
    verdicts,
)
from trialwatch.views.closed import ClosedView
from trialwatch.views.forecast import Forecast, WhatIf
from trialwatch.views.grids import Grid
from trialwatch.views.open import OpenView
from trialwatch.wording import counted, long_date


def status(view: OpenView | ClosedView) -> None:
    if isinstance(view, ClosedView):
        say("CLOSED. Unblinded and confidential.", "bold red")
    say(f"{view.trial}: {view.title}" if view.title else view.trial, "bold")
    if view.as_of:
        say(f"As of {long_date(view.as_of)}: {phrases.standing(view)}.")
    say()
    if isinstance(view, ClosedView):
        _results(view)
    elif ruled := early_results.headline(view.looks, view.standing):
        say(ruled, "bold")
        say()
        _tables(("", early_results.stages(view.looks)), *_of_stage(view))
    say(phrases.headline(view, view.looks), "bold")
    say()
    if view.looks:
        show(grids.looks(view.looks))
    _paragraph(outlooks.last_subject(view), outlooks.by_the_end(view))
    _paragraph(outlooks.blinded_size(view))
    if isinstance(view, OpenView):
        _paragraph(*view.safety_warnings, style="yellow")
    _paragraph(*view.assumptions, *phrases.merged(view.looks), style="dim")


def forecast(view: Forecast, by: date | None, *, models: bool) -> None:
    counts = f"{view.randomized:,} randomized, {counted(view.events, 'event')}"
    say(f"As of {long_date(view.as_of)}: {counts}.")
    for target in view.targets:
        say(phrases.outlook(f"Event {target.events:,}", target), "bold")
    say()
    show(grids.targets(view))
    for target in view.targets:
        _paragraph(outlooks.in_time(target, by))
    _paragraph(outlooks.last_subject(view), outlooks.by_the_end(view))
    if models and view.models:
        say()
        show(outlooks.models(view.models))
        say()
        show(outlooks.sources((target.events, target) for target in view.targets))
    _paragraph(*view.assumptions, style="dim")


def what_if(answer: WhatIf) -> None:
    lead, *rest = outlooks.what_if(answer)
    say(lead, "bold")
    _paragraph(*rest)
    say()
    show(outlooks.side_by_side(answer))
    _paragraph(*answer.changed.assumptions, style="dim")


def _paragraph(*sentences: str, style: str = "") -> None:
    if any(sentences):
        say()
        say(" ".join(filter(None, sentences)), style)


def _results(view: ClosedView) -> None:
    say(" ".join(verdicts.headlines(view)), "bold")
    _paragraph(adaptations.pending_advice(view), style="bold")
    for caution in (*appraisal.warnings(view), *verdicts.cautions(view)):
        say(caution, "yellow")
    say()
    if view.done:
        show(verdicts.results(view))
        say()
    stops = [c.stopped for look in view.done for c in look.comparisons if c.stopped]
    _tables(
        *_of_stage(view),
        ("At every look", appraisal.repeated(view)),
        *(
            (f"On ending at look {each.look}", appraisal.ending(each, view.method))
            for each in stops
        ),
        *((check_text.redone(each), check_text.originals(each)) for each in view.redos),
        ("Conditional power", verdicts.conditional_power(view)),
        *(
            (safety_text.title("Safety", each.as_of), safety_text.by_arm(each))
            for each in view.safety_by_arm
        ),
        *(
            (adaptations.order(each), adaptations.periods(each, view.method.arms))
            for each in filter(None, [view.allocation])
        ),
    )
    agreed = [each for each in view.second_opinions[-1:] if not each.differences]
    checks = [*map(check_text.second_opinion, agreed), *map(check_text.restated, view.restatements)]
    for sentence in (*checks, *verdicts.governance(view)):
        say(sentence)
        say()


def _of_stage(view: OpenView | ClosedView) -> list[tuple[str, Grid]]:
    stage = early_results.latest(view.looks, view.standing)
    return [("", early_results.rates(stage)), ("", early_results.figures(stage))] if stage else []


def _tables(*titled: tuple[str, Grid]) -> None:
    for title, grid in titled:
        if grid.rows:
            if title:
                say(title)
            show(grid)
            say()


def round_made(made: RoundResult) -> None:
    lines = [
        f"Look {look.number} is done: {counted(look.events, look.unit)} by {look.cutoff}."
        for look in made.taken
    ]
    if look := made.waiting:
        lines.append(f"Look {look.number} is due, and waits for {phrases.awaited(look)}.")
    if made.paused:
        lines.append(made.paused)
    if not lines and not made.failures:
        lines.append(f"No look is due as of {made.as_of}." if made.as_of else "No feed yet.")
    if made.night:
        lines.append(f"The work of the night of {made.night} is done.")
    if delivered := sum(each.state == "delivered" for each in made.deliveries):
        lines.append(f"Deliveries of alerts completed: {delivered}.")
    for line in (*made.collected, *lines):
        say(f"{made.trial}: {line}")


def undelivered(made: RoundResult) -> None:
    next_step = {
        "pending": "A later run will try again.",
        "failed": "Once that is mended, use `trialwatch run --retry`.",
    }
    warn(
        f"{made.trial}: {verdicts.not_arrived(each)} {next_step[each.state]}"
        for each in made.deliveries
        if each.state in next_step
    )
