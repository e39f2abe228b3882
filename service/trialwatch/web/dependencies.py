"""What a route may ask for by its parameters' types: the caller, the installation, the body."""

from typing import Annotated

from fastapi import Depends, Request

from trialwatch.access.roles import Caller
from trialwatch.errors import InputError
from trialwatch.feeds import File
from trialwatch.installation import Installation

ANONYMOUS = Caller("anonymous")


async def _caller(request: Request) -> Caller:
    return request.state.caller or ANONYMOUS


async def _installation(request: Request) -> Installation:
    installation: Installation = request.app.state.installation
    return installation.acting_as((await _caller(request)).name)


async def _body(request: Request) -> bytes:
    return await request.body()


async def _files(request: Request) -> list[File]:
    """Return the files of a multipart form, or else the body as the only file."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return [(await request.body(), "feed")]
    parts = [part for _, part in (await request.form()).multi_items()]
    uploads = [part for part in parts if not isinstance(part, str)]
    if not uploads or len(uploads) < len(parts):
        raise InputError("The form must have files and nothing else. Give options in the address.")
    return [(await each.read(), each.filename or "feed") for each in uploads]


CurrentCaller = Annotated[Caller, Depends(_caller)]
CurrentInstallation = Annotated[Installation, Depends(_installation)]
RequestBody = Annotated[bytes, Depends(_body)]
RequestFiles = Annotated[list[File], Depends(_files)]
