"""The pages and the API: authorize, call one operation, present."""

from trialwatch.web.app import create_app

__all__ = ["create_app"]
