"""Why the data will never meet a condition of an analysis, and what mends that."""

from trialstats.forecast.joint import JointForecast, SeriesDraws
from trialwatch.protocol.plan import PlanTable
from trialwatch.reports.triggers import count_in_words
from trialwatch.views.forecast import Obstacle
from trialwatch.wording import counted

_STALLED_DAYS = 180  # without a subject, however slow enrollment was before
_SMALL_SHARE = 0.1  # assumed of a population whose share is not planned
_SURPRISING = 0.01  # the chance of no member, below which a population is called empty


def of_count(
    name: str, target: int, count: SeriesDraws, joint: JointForecast, plan: PlanTable
) -> Obstacle | None:
    """Return what keeps a hypothesis from ever having that many events, if anything does."""
    population = count.series.population
    randomized = len(joint.trial.seen.rows)
    if population and is_empty(count, joint):
        return Obstacle(
            kind="empty_population",
            cause=f"None of the {randomized:,} randomized is in the population {population.name}.",
            remedy=f"Check that the extracts have the columns and values of "
            f"populations.{population.name}.where, and amend whichever is wrong.",
        )
    unit = count.series.unit
    if target > count.most:
        return Obstacle(
            kind="too_few_subjects",
            cause=f"The subjects can yield at most {count_in_words(name, count.most, unit)}.",
            remedy="Amend the trigger, or enroll more subjects and amend the plan.",
        )
    if target > count.most_in_hand and (stalled := _stalled(joint, plan)):
        most = count_in_words(name, count.most_in_hand, unit)
        return Obstacle(
            kind="enrollment_stalled",
            cause=f"{stalled} They can yield at most {most}.",
            remedy="If enrollment has ended, set plan.enrollment_ends_on and amend the trigger. "
            "If it is paused, set plan.enrollment_resumes_on.",
        )
    return None


def of_follow_up(joint: JointForecast, plan: PlanTable) -> Obstacle | None:
    """Return what keeps enrollment from ending, when no day is declared for that."""
    stalled = _stalled(joint, plan)
    if stalled is None:
        return None
    return Obstacle(
        kind="enrollment_stalled",
        cause=stalled,
        remedy="If enrollment has ended, set plan.enrollment_ends_on to its last day. "
        "If it is paused, set plan.enrollment_resumes_on.",
    )


def is_empty(count: SeriesDraws, joint: JointForecast) -> bool:
    """Return whether a population has nobody in it, when by now it should have."""
    population = count.series.population
    randomized = len(joint.trial.seen.rows)
    if population is None or len(count.cohort.seen.rows) or not randomized:
        return False
    by_chance = (1 - (population.planned_share or _SMALL_SHARE)) ** randomized
    return joint.recruitment.capacity.room == 0 or by_chance < _SURPRISING


def _stalled(joint: JointForecast, plan: PlanTable) -> str | None:
    """Return a sentence if subjects are still awaited, and have stopped coming unannounced."""
    trial = joint.trial
    randomized = len(trial.seen.rows)
    model = joint.recruitment.model
    if model is None or not randomized:
        return None
    idle = int(trial.days_enrolled.min()) - 1
    resumes_on = joint.enrollment.resumes_on
    unexplained = min(idle, trial.today - resumes_on.toordinal()) if resumes_on else idle
    if not model.paused_for and unexplained < _STALLED_DAYS:
        return None
    planned = f" of {plan.subjects:,}" if plan.subjects else ""
    return (
        f"Nobody has been randomized for {counted(idle, 'day')}, "
        f"and enrollment stands at {randomized:,}{planned} subjects."
    )
