"""The roles, and a caller who holds some."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from trialwatch.errors import ForbiddenError
from trialwatch.store.audit import Chain

Role = Literal["blinded", "statistician", "committee", "feed", "randomization"]

CLOSED_ROLES = frozenset({"statistician", "committee", "randomization"})


@dataclass(frozen=True)
class Caller:
    """Whoever makes a request, and their roles. An admin has none in a trial for being one."""

    name: str  # as the audit trail gives it
    admin: bool = False  # who manages accounts
    roles: Mapping[str, frozenset[str]] = field(default_factory=dict)  # by trial
    account: str | None = None
    holds_the_key: bool = False  # at the command line, and so unblinded already

    def roles_in(self, trial: str) -> frozenset[str]:
        return self.roles.get(trial, frozenset())

    def must_be_able_to_give(self, role: str, trial: str) -> None:
        if self.holds_the_key or "statistician" in self.roles_in(trial):
            return
        if role in CLOSED_ROLES or not self.admin:
            raise ForbiddenError(f"Only the trial's statistician can give the role {role}.")


def chain_of(role: str) -> Chain:
    return "closed" if role in CLOSED_ROLES else "open"
