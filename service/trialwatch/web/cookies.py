"""The cookies that hold a browser's secret, and the form token that is made from it.

Before sign-in the secret only keys the form token; sign-in replaces it.
"""

from fastapi import Request, Response

from trialwatch.access.logins import LIFETIME
from trialwatch.store.hashing import digest

SESSION = "trialwatch_session"
OIDC = "trialwatch_oidc"


def session(request: Request) -> str:
    return request.cookies.get(SESSION, "")


def csrf_token(secret: str) -> str:
    return digest(f"csrf|{secret}")


def set_secret(request: Request, response: Response, name: str, secret: str) -> None:
    """Put a secret in a cookie. An empty secret removes the cookie."""
    settings = request.app.state.installation.settings
    response.set_cookie(
        name,
        secret,
        max_age=int(LIFETIME.total_seconds()) if secret else 0,
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https" or settings.is_secure,
    )
