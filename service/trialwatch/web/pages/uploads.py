"""The upload page, which shows what became of each file."""

from collections.abc import Callable, Sequence
from typing import Annotated

from fastapi import Form, Request, Response, UploadFile

from trialwatch.errors import InputError
from trialwatch.operations import intake, registration
from trialwatch.protocol import DateOrder, read_protocol
from trialwatch.protocol.model import Day
from trialwatch.views.receipts import Receipt
from trialwatch.web.guard import Here, Who, router
from trialwatch.web.pages.fields import Box
from trialwatch.web.policy import CODERS, FEEDERS, STATISTICIAN, UPLOADERS
from trialwatch.web.rendering import page

routes = router("/trials/{trial}/uploads")


@routes.get("")
@UPLOADERS
def uploads(request: Request) -> Response:
    return page(request, "uploads.html", receipt=None, problems=())


@routes.post("/feed")
@FEEDERS
def feed(
    request: Request,
    here: Here,
    trial: str,
    file: UploadFile,
    as_of: Annotated[Day | None, Form()] = None,
    date_order: Annotated[DateOrder | None, Form()] = None,
    confirm: Box = False,
) -> Response:
    return _shown(
        request,
        lambda: intake.ingest(
            here, trial, *_read(file), as_of=as_of, date_order=date_order, confirm=confirm
        ),
    )


@routes.post("/codes")
@CODERS
def codes(
    request: Request, here: Here, who: Who, trial: str, file: UploadFile, confirm: Box = False
) -> Response:
    if confirm:
        STATISTICIAN.enforce(who, trial)
    return _shown(request, lambda: intake.receive_codes(here, trial, *_read(file), confirm=confirm))


@routes.post("/protocol")
@STATISTICIAN
def protocol(request: Request, here: Here, trial: str, file: UploadFile) -> Response:
    content, name = _read(file)
    return _shown(
        request,
        lambda: registration.amend_trial(here, trial, read_protocol(content, name), content),
    )


def _read(file: UploadFile) -> tuple[bytes, str]:
    return file.file.read(), file.filename or "the file"


def _shown(request: Request, store: Callable[[], Receipt]) -> Response:
    try:
        return page(request, "uploads.html", receipt=store(), problems=())
    except InputError as error:
        problems: Sequence[str] = str(error).split("\n")
        return page(request, "uploads.html", 422, receipt=None, problems=problems)
