"""The upload page, which shows what became of each file."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Form, Request, Response, UploadFile

from trialwatch.errors import InputError
from trialwatch.operations import intake, registration
from trialwatch.operations.receipts import Receipt
from trialwatch.protocol import read_protocol
from trialwatch.protocol.feed import DateOrder, ReadingOptions
from trialwatch.protocol.schedule import Day
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.pages.form_fields import Checkbox
from trialwatch.web.policy import CODERS, FEEDERS, STATISTICIAN, UPLOADERS
from trialwatch.web.rendering import page

routes = router("/trials/{trial}/uploads")


@routes.get("")
@UPLOADERS
def uploads(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return _shown(request, installation, lambda: None)


@routes.post("/feed")
@FEEDERS
def feed(
    request: Request,
    installation: CurrentInstallation,
    trial: str,
    file: list[UploadFile],
    as_of: Annotated[Day | None, Form()] = None,
    date_order: Annotated[DateOrder | None, Form()] = None,
    merge: Checkbox = False,
    drop_unblinding_columns: Checkbox = False,
    dry_run: Checkbox = False,
) -> Response:
    stated = {"date_order": date_order, "merge": merge}
    stated |= {"drop_unblinding_columns": drop_unblinding_columns}
    reading, files = (
        ReadingOptions.model_validate({k: v for k, v in stated.items() if v}),
        [*map(_read, file)],
    )
    return _shown(
        request,
        installation,
        lambda: intake.ingest(
            installation, trial, files, as_of=as_of, reading=reading, dry_run=dry_run
        ),
    )


@routes.post("/feed/confirm")
@FEEDERS
def confirm_held(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return _shown(request, installation, lambda: intake.confirm_held(installation, trial))


@routes.post("/feed/discard")
@FEEDERS
def discard_held(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return _shown(request, installation, lambda: intake.discard_held(installation, trial))


@routes.post("/feed/adverse-events")
@FEEDERS
def post_adverse_events(
    request: Request,
    installation: CurrentInstallation,
    trial: str,
    file: UploadFile,
    as_of: Annotated[Day | None, Form()] = None,
    drop_unblinding_columns: Checkbox = False,
    confirm: Checkbox = False,
    dry_run: Checkbox = False,
) -> Response:
    reading = ReadingOptions(drop_unblinding_columns=True) if drop_unblinding_columns else None

    def store() -> Receipt:
        return intake.receive_adverse_events(
            installation,
            trial,
            _read(file),
            as_of=as_of,
            reading=reading,
            confirm=confirm,
            dry_run=dry_run,
        )

    return _shown(request, installation, store)


@routes.post("/codes")
@CODERS
def codes(
    request: Request,
    installation: CurrentInstallation,
    caller: CurrentCaller,
    trial: str,
    file: UploadFile,
    confirm: Checkbox = False,
) -> Response:
    if confirm:
        STATISTICIAN.enforce(caller, trial)
    return _shown(
        request,
        installation,
        lambda: intake.receive_codes(installation, trial, _read(file), confirm=confirm),
    )


@routes.post("/protocol")
@STATISTICIAN
def protocol(
    request: Request, installation: CurrentInstallation, trial: str, file: UploadFile
) -> Response:
    content, name = _read(file)
    return _shown(
        request,
        installation,
        lambda: registration.amend_trial(
            installation, trial, read_protocol(content, name), content
        ),
    )


def _read(file: UploadFile) -> tuple[bytes, str]:
    return file.file.read(), file.filename or "the file"


def _shown(
    request: Request, installation: CurrentInstallation, store: Callable[[], Receipt | None]
) -> Response:
    try:
        receipt, problems = store(), []
    except InputError as error:
        receipt, problems = None, str(error).split("\n")
    held = intake.held_reason(installation, request.path_params["trial"])
    status = 422 if problems else 200
    return page(request, "uploads.html", status, receipt=receipt, problems=problems, held=held)
