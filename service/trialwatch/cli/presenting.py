"""Views in the terminal."""

from trialwatch.cli.terminal import say, show, warn
from trialwatch.scheduling.rounds import Round
from trialwatch.views import grids, phrases, verdicts
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView


def status(view: OpenView | ClosedView) -> None:
    if isinstance(view, ClosedView):
        say("CLOSED. Unblinded and confidential.", "bold red")
    say(f"{view.trial}: {view.title}" if view.title else view.trial, "bold")
    if view.as_of:
        say(f"As of {phrases.long_date(view.as_of)}: {phrases.standing(view)}.")
    say()
    if isinstance(view, ClosedView):
        _results(view)
    say(phrases.headline(view, view.looks), "bold")
    say()
    if view.looks:
        show(grids.looks(view.looks))
    if notes := [*view.assumptions, *phrases.merged(view.looks)]:
        say()
        say(" ".join(notes), "dim")


def _results(view: ClosedView) -> None:
    say(" ".join(verdicts.headlines(view)), "bold")
    for caution in verdicts.cautions(view):
        say(caution, "yellow")
    say()
    if view.done:
        show(verdicts.results(view))
        say()
    if (power := verdicts.conditional_power(view)).rows:
        say("Conditional power")
        show(power)
        say()
    for sentence in verdicts.governance(view):
        say(sentence)
        say()


def round_made(made: Round) -> None:
    lines = [
        f"Look {look.number} is done: {phrases.counted(look.events, 'event')} by {look.cutoff}."
        for look in made.taken
    ]
    if look := made.waiting:
        lines.append(f"Look {look.number} is due, and waits for {phrases.awaited(look)}.")
    if not lines and not made.failures:
        lines.append(f"No look is due as of {made.as_of}." if made.as_of else "No feed yet.")
    if made.night:
        lines.append(f"The work of the night of {made.night} is done.")
    if delivered := sum(each.state == "delivered" for each in made.deliveries):
        lines.append(f"Deliveries of alerts completed: {delivered}.")
    for line in lines:
        say(f"{made.trial}: {line}")


def undelivered(made: Round) -> None:
    next_step = {
        "pending": "A later run will try again.",
        "failed": "Once that is mended, use `trialwatch run --retry`.",
    }
    warn(
        f"{made.trial}: {verdicts.not_arrived(each)} {next_step[each.state]}"
        for each in made.deliveries
        if each.state in next_step
    )
