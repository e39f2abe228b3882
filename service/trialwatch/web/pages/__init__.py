"""The pages. They are rendered on the server and run no script."""

from trialwatch.web.pages import (
    closed,
    closing,
    people,
    portfolio,
    sign_in,
    trial,
    uploads,
    what_if,
)

ROUTERS = tuple(
    each.routes for each in (sign_in, portfolio, trial, what_if, closed, closing, uploads, people)
)
