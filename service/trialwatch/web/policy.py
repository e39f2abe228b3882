"""Who may use a route. One that does not say is refused to everyone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from trialwatch.access.roles import Caller
from trialwatch.errors import ForbiddenError, NotFoundError

Handler = TypeVar("Handler", bound=Callable[..., object])


@dataclass(frozen=True)
class Policy:
    """Who may use a route, as a decorator. `roles` are held in the trial that the path names."""

    roles: frozenset[str] = frozenset()
    admin: bool = False
    signed_in: bool = False
    public: bool = False

    def __call__(self, handler: Handler) -> Handler:
        handler.policy = self  # type: ignore[attr-defined]
        return handler

    def allows(self, caller: Caller, trial: str = "") -> bool:
        by_role = bool(self.roles & caller.roles_in(trial))
        return self.public or self.signed_in or by_role or (self.admin and caller.admin)

    def enforce(self, caller: Caller, trial: str | None) -> None:
        """Raise unless the caller is allowed. Without a role in a trial, it does not exist."""
        if self.allows(caller, trial or ""):
            return
        if trial is not None and not caller.roles_in(trial):
            raise NotFoundError("There is no such trial.")
        raise ForbiddenError("Your role does not allow this.")


def policy_of(handler: Callable[..., object]) -> Policy:
    return getattr(handler, "policy", Policy())


def _roles(*roles: str, admin: bool = False) -> Policy:
    return Policy(frozenset(roles), admin)


PUBLIC = Policy(public=True)
SIGNED_IN = Policy(signed_in=True)
ADMIN = Policy(admin=True)
READERS = _roles("blinded", "committee", "statistician")
UNBLINDED = _roles("committee", "statistician")
COMMITTEE = _roles("committee")
STATISTICIAN = _roles("statistician")
DATA_SENDERS = _roles("feed", "statistician")
RANDOMIZATION_STAFF = _roles("randomization", "statistician")
UPLOADERS = _roles("feed", "randomization", "statistician")
ACCESS_MANAGERS = _roles("statistician", admin=True)
