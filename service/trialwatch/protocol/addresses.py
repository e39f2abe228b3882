"""The checks on a URL, and on the name of an environment variable that holds a secret."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field


def _is_a_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not url.isprintable() or " " in url:
        raise ValueError("must be a URL such as https://example.org/hook")
    return url


def _is_a_variable(name: str) -> str:
    a_secret = name.startswith("whsec_") or (
        len(name) >= 32 and set(name) <= set("0123456789ABCDEF")
    )
    if a_secret or not (name.isascii() and name.isidentifier()):
        raise ValueError("must name an environment variable; the secret does not go in this file")
    return name


Url = Annotated[str, Field(max_length=4000), AfterValidator(_is_a_url)]
Variable = Annotated[str, AfterValidator(_is_a_variable)]
