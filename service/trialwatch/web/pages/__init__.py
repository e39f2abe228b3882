"""The pages. They are rendered on the server and run no script."""

from trialwatch.web.pages import (
    access,
    closed_pages,
    end_of_trial,
    open_pages,
    portfolio,
    sign_in,
    uploads,
    what_if,
)

ROUTERS = (
    sign_in.routes,
    portfolio.routes,
    open_pages.routes,
    what_if.routes,
    closed_pages.routes,
    end_of_trial.routes,
    uploads.routes,
    access.routes,
)
