"""The failures that are explained to a person, and what may be said of the others."""

import traceback

from trialstats import InputError

__all__ = ["ForbiddenError", "InputError", "NotFoundError", "ServiceError", "describe_failure"]


class NotFoundError(InputError):
    """What was named does not exist."""


class ForbiddenError(InputError):
    """The request is sound, but not this caller's to make."""


class ServiceError(Exception):
    """The input is fine but the installation is not: a lost key, an unreachable database."""


def describe_failure(error: Exception) -> str:
    """Return an account of any failure that is safe to log.

    An unforeseen exception's own message may quote a treatment code or a closed result, so only
    its type and place are given.
    """
    if isinstance(error, InputError | ServiceError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    frames = traceback.extract_tb(error.__traceback__)[-6:]
    places = "".join(f"\n  {frame.filename}:{frame.lineno} in {frame.name}" for frame in frames)
    return (
        f"Trialwatch failed with an unexpected {type(error).__name__}. "
        f"Its message is withheld, because it could hold closed data. It arose at:{places}"
    )
