"""The upload page, which shows what became of each file."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Form, Request, Response, UploadFile

from trialwatch.designs import read_protocol
from trialwatch.errors import InputError
from trialwatch.operations import intake, registration
from trialwatch.operations.receipts import Receipt
from trialwatch.protocol.dates import Day
from trialwatch.protocol.feed import DateOrder, ReadingOptions
from trialwatch.web.dependencies import CurrentCaller, CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.pages.form_fields import Checkbox
from trialwatch.web.policy import DATA_SENDERS, RANDOMIZATION_STAFF, STATISTICIAN, UPLOADERS
from trialwatch.web.rendering import page

routes = router("/trials/{trial}/uploads")


@routes.get("")
@UPLOADERS
def uploads(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return _page_after(request, installation, lambda: None)


@routes.post("/feed")
@DATA_SENDERS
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
    fields = {
        "date_order": date_order,
        "merge": merge,
        "drop_unblinding_columns": drop_unblinding_columns,
    }
    # A field that is left empty must not override the protocol's [feed] table.
    stated = {name: value for name, value in fields.items() if value}
    reading = ReadingOptions.model_validate(stated)
    files = [_read_upload(each) for each in file]
    return _page_after(
        request,
        installation,
        lambda: intake.ingest(
            installation, trial, files, as_of=as_of, reading=reading, dry_run=dry_run
        ),
    )


@routes.post("/feed/confirm")
@DATA_SENDERS
def confirm_held(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return _page_after(request, installation, lambda: intake.confirm_held(installation, trial))


@routes.post("/feed/discard")
@DATA_SENDERS
def discard_held(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    return _page_after(request, installation, lambda: intake.discard_held(installation, trial))


@routes.post("/feed/adverse-events")
@DATA_SENDERS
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
            _read_upload(file),
            as_of=as_of,
            reading=reading,
            confirm=confirm,
            dry_run=dry_run,
        )

    return _page_after(request, installation, store)


@routes.post("/codes")
@RANDOMIZATION_STAFF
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
    return _page_after(
        request,
        installation,
        lambda: intake.receive_codes(installation, trial, _read_upload(file), confirm=confirm),
    )


@routes.post("/protocol")
@STATISTICIAN
def protocol(
    request: Request, installation: CurrentInstallation, trial: str, file: UploadFile
) -> Response:
    content, name = _read_upload(file)
    return _page_after(
        request,
        installation,
        lambda: registration.amend_trial(
            installation, trial, read_protocol(content, name), content
        ),
    )


def _read_upload(file: UploadFile) -> tuple[bytes, str]:
    return file.file.read(), file.filename or "the file"


def _page_after(
    request: Request, installation: CurrentInstallation, store: Callable[[], Receipt | None]
) -> Response:
    """Try to store an upload, and return this page with its receipt or why it was refused."""
    receipt = None
    problems = []
    try:
        receipt = store()
    except InputError as error:
        problems = str(error).split("\n")
    held = intake.held_reason(installation, request.path_params["trial"])
    status = 422 if problems else 200
    return page(request, "uploads.html", status, receipt=receipt, problems=problems, held=held)
