"""The page on which a trial's forecast is tried under other assumptions."""

from fastapi import Request, Response

from trialwatch.errors import InputError
from trialwatch.operations import forecasting
from trialwatch.protocol.text import validated
from trialwatch.views.forecast import WhatIfChanges
from trialwatch.web.dependencies import CurrentInstallation
from trialwatch.web.guard import router
from trialwatch.web.policy import READERS
from trialwatch.web.rendering import page

routes = router("/trials/{trial}")


@routes.get("/what-if")
@READERS
def what_if(request: Request, installation: CurrentInstallation, trial: str) -> Response:
    asked = {name: value for name, value in request.query_params.items() if value.strip()}
    form = {"asked": asked, "hypotheses": forecasting.hypotheses(installation, trial)}
    try:
        answer = forecasting.what_if(installation, trial, validated(WhatIfChanges, asked))
    except InputError as error:
        return page(request, "what_if.html", 422, answer=None, problem=str(error), **form)
    return page(request, "what_if.html", answer=answer, problem=None, **form)
