"""The statistician's declarations of extra or final analyses, and approvals of data cuts.

This is their open part. The reasons are sealed.
"""

from datetime import date

from trialwatch.views.base import View


class Declaration(View):
    """An unplanned analysis at `cutoff` or, without one, the next planned one declared final."""

    number: int
    cutoff: date | None
    final: bool
    after_look: int = 0  # the last one taken when it was made
    overrun: bool = False  # it was made after a stop had been released
    agreed: bool = False  # it is no extra look: the next planned one is to have this cutoff


class WithdrawnDeclaration(View):
    """The number of a declaration that was taken back."""

    number: int


class Approval(View):
    """The approval of a look's data cut, which holds for that snapshot alone."""

    look: int
    cutoff: date
    snapshot: int


class NewColumns(View):
    """An amendment that added an endpoint or a population, which that snapshot does not hold."""

    snapshot: int
