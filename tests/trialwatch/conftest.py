"""Each desk has its own database: SQLite, or PostgreSQL if TEST_POSTGRES_URL names a server."""

import functools
import logging
import os
import uuid

import pytest
from sqlalchemy import create_engine, make_url

from tests.support.desk import Clock, Desk
from tests.support.observer import Observer
from tests.support.receivers import SECRET, Hooks, Mailbox
from trialwatch.installation import Installation


def pytest_itemcollected(item):
    if "new_desk" in item.fixturenames:
        item.add_marker("database")


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("TRIALWATCH_"):
            monkeypatch.delenv(name)


@pytest.fixture
def new_desk(tmp_path_factory):
    server, names = os.environ.get("TEST_POSTGRES_URL"), []

    def administer(statement):
        url = make_url(server).set(drivername="postgresql+psycopg")
        engine = create_engine(url, isolation_level="AUTOCOMMIT")
        with engine.connect() as connection:
            connection.exec_driver_sql(statement)
        engine.dispose()

    def make(sqlite=False):
        environment = {"HOOK_SECRET": SECRET, "TRIALWATCH_WEBHOOK_ALLOW": "127.0.0.1"}
        if server and not sqlite:
            names.append(f"trialwatch_test_{uuid.uuid4().hex}")
            administer(f"CREATE DATABASE {names[-1]}")
            url = make_url(server).set(database=names[-1])
            environment["TRIALWATCH_DATABASE_URL"] = url.render_as_string(hide_password=False)
        return Desk(tmp_path_factory.mktemp("desk"), environment)

    yield make
    for name in names:
        administer(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def desk(new_desk):
    return new_desk()


@pytest.fixture
def hooks():
    server = Hooks()
    yield server
    server.close()


@pytest.fixture
def mailbox(monkeypatch):
    server = Mailbox()
    monkeypatch.setenv("TRIALWATCH_SMTP_URL", f"smtp://127.0.0.1:{server.port}")
    yield server
    server.close()


@pytest.fixture
def plain_reports(monkeypatch):
    """For tests of other things, which would otherwise spend their time drawing."""
    monkeypatch.setattr("trialwatch.reports.render", lambda *_: b"report")


@pytest.fixture
def observer(new_desk, hooks, mailbox, monkeypatch, caplog):
    """Clock and chance stand still, so that two runs can differ by their codes alone."""
    opener = functools.partial(Installation.open, clock=Clock())
    monkeypatch.setattr(Installation, "open", lambda settings, actor, *_: opener(settings, actor))
    monkeypatch.setattr("random.uniform", max)
    caplog.set_level(logging.DEBUG, "trialwatch")
    caplog.set_level(logging.INFO)
    caplog.handler.setLevel(logging.DEBUG)
    return Observer(new_desk, hooks, mailbox, caplog)
