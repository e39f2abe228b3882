"""The API's routes for extracts, single records, adverse events and treatment codes."""

from typing import Annotated, Literal

from fastapi import Depends, Header, Query, Response

from trialwatch.operations import intake
from trialwatch.operations.receipts import (
    AdverseEventReceipt,
    CodeReceipt,
    FeedReceipt,
    RecordsReceipt,
)
from trialwatch.protocol.dates import Day
from trialwatch.protocol.feed import DateOrder, ReadingOptions, columns_of
from trialwatch.protocol.text import validated
from trialwatch.web.api.bodies import FILE_BODY
from trialwatch.web.dependencies import (
    CurrentCaller,
    CurrentInstallation,
    RequestBody,
    RequestFiles,
)
from trialwatch.web.guard import router
from trialwatch.web.policy import DATA_SENDERS, RANDOMIZATION_STAFF, STATISTICIAN

routes = router("/api/v1/trials/{trial}", tag="feeds")


async def _reading_options(
    column: Annotated[list[str] | None, Query(description="As in subject_id=PatID.")] = None,
    date_order: DateOrder | None = None,
    partial_dates: Literal["first", "middle", "last"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    parameter: str | None = None,
    drop_unblinding_columns: bool | None = None,
    merge: bool | None = None,
) -> ReadingOptions:
    given = {
        "date_order": date_order,
        "partial_dates": partial_dates,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "parameter": parameter,
        "drop_unblinding_columns": drop_unblinding_columns,
        "merge": merge,
        "columns": columns_of(column or (), "column"),
    }
    # Only what the request states overrides the protocol's [feed] table.
    stated = {name: value for name, value in given.items() if value is not None}
    return validated(ReadingOptions, stated)


ReadingQuery = Annotated[ReadingOptions, Depends(_reading_options)]


@routes.post("/feed", openapi_extra=FILE_BODY, responses={202: {"model": FeedReceipt}})
@DATA_SENDERS
def ingest(
    installation: CurrentInstallation,
    trial: str,
    files: RequestFiles,
    reading: ReadingQuery,
    response: Response,
    as_of: Day | None = None,
    confirm: bool = False,
    dry_run: bool = False,
) -> FeedReceipt:
    """The body is a full blinded extract, as one file or a multipart form of several.

    A cycle follows by itself. 202 means that it is held.
    """
    receipt = intake.ingest(
        installation, trial, files, as_of=as_of, reading=reading, confirm=confirm, dry_run=dry_run
    )
    is_held = receipt.outcome == "held" and not dry_run
    response.status_code = 202 if is_held else 200
    return receipt


@routes.post("/feed/confirm")
@DATA_SENDERS
def confirm_held(installation: CurrentInstallation, trial: str) -> FeedReceipt:
    return intake.confirm_held(installation, trial)


@routes.post("/feed/discard", status_code=204)
@DATA_SENDERS
def discard_held(installation: CurrentInstallation, trial: str) -> None:
    intake.discard_held(installation, trial)


@routes.post("/feed/records", openapi_extra=FILE_BODY)
@DATA_SENDERS
def post_records(
    installation: CurrentInstallation,
    trial: str,
    content: RequestBody,
    reading: ReadingQuery,
    idempotency_key: Annotated[str | None, Header()] = None,
    as_of: Day | None = None,
    dry_run: bool = False,
) -> RecordsReceipt:
    """Add, correct or retract single records. They may come twice, or out of order."""
    file = (content, "records")
    return intake.receive_records(
        installation,
        trial,
        file,
        key=idempotency_key,
        as_of=as_of,
        reading=reading,
        dry_run=dry_run,
    )


@routes.post("/feed/adverse-events", openapi_extra=FILE_BODY)
@DATA_SENDERS
def post_adverse_events(
    installation: CurrentInstallation,
    trial: str,
    content: RequestBody,
    reading: ReadingQuery,
    as_of: Day | None = None,
    confirm: bool = False,
    dry_run: bool = False,
) -> AdverseEventReceipt:
    """The body is the full list, one row an event."""
    file = (content, "adverse events")
    return intake.receive_adverse_events(
        installation, trial, file, as_of=as_of, reading=reading, confirm=confirm, dry_run=dry_run
    )


@routes.post("/codes", openapi_extra=FILE_BODY)
@RANDOMIZATION_STAFF
def receive_codes(
    installation: CurrentInstallation,
    caller: CurrentCaller,
    trial: str,
    content: RequestBody,
    reading: ReadingQuery,
    confirm: bool = False,
) -> CodeReceipt:
    """A changed code is held until the statistician sends it with `confirm`."""
    if confirm:
        STATISTICIAN.enforce(caller, trial)
    return intake.receive_codes(
        installation, trial, (content, "codes"), reading=reading, confirm=confirm
    )
