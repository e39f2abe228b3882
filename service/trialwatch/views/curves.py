"""A group of subjects' course over time."""

from trialwatch.views.base import View


class Curve(View):
    """An arm's share still event-free, as steps, and the number at risk on some days."""

    arm: str
    days: tuple[float, ...]
    event_free: tuple[float, ...]
    marks: tuple[int, ...]
    at_risk: tuple[int, ...]
