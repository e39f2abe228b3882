"""What a route may ask for by its parameters' types: the caller, the installation, the body."""

from typing import Annotated

from fastapi import Depends, Request

from trialwatch.access.roles import Caller
from trialwatch.installation import Installation

ANONYMOUS = Caller("anonymous")


async def _caller(request: Request) -> Caller:
    return request.state.caller or ANONYMOUS


async def _installation(request: Request) -> Installation:
    installation: Installation = request.app.state.installation
    return installation.acting_as((await _caller(request)).name)


async def _body(request: Request) -> bytes:
    return await request.body()


CurrentCaller = Annotated[Caller, Depends(_caller)]
CurrentInstallation = Annotated[Installation, Depends(_installation)]
RequestBody = Annotated[bytes, Depends(_body)]
