"""A plan in the terminal: its sentences, its analyses, and its bounds."""

from trialwatch.cli.terminal import say, show
from trialwatch.reports import plan, plan_by_triggers
from trialwatch.reports.sections.open import dose_decisions
from trialwatch.reports.tables import Table
from trialwatch.views.plan import PlanView


def present(view: PlanView) -> None:
    say(view.title or view.trial, "bold")
    say(" ".join(plan.plan_sentences(view)))
    say()
    if view.analyses:
        _show_if_any(plan_by_triggers.analyses_table(view))
    if view.hypotheses:
        _present_hypotheses(view)
        return
    _show_if_any(plan.looks_table(view))
    _show_if_any(plan.scales_table(view))
    if view.decision_table:
        _show_if_any(dose_decisions.decisions_table(view.decision_table))
        say(dose_decisions.HOW_TO_READ, "dim")
    if not view.method.by_rule:
        say(f"{view.method.design} {plan.scales_note(view)}".strip(), "dim")


def _present_hypotheses(view: PlanView) -> None:
    _show_if_any(plan_by_triggers.power_table(view))
    for hypothesis in view.hypotheses:
        say(plan_by_triggers.hypothesis_heading(view, hypothesis), "bold")
        _show_if_any(plan_by_triggers.bounds_table(view, hypothesis))
    say(f"{view.method.design} {plan_by_triggers.HYPOTHESES_NOTE}", "dim")


def _show_if_any(table: Table) -> None:
    if table.rows:
        show(table)
        say()
