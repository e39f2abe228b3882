"""Each desk has its own database: SQLite, or PostgreSQL if TEST_POSTGRES_URL names a server."""

import contextlib
import functools
import logging
import os
import uuid
from pathlib import Path

import psycopg
import pytest
import typer.main
from sqlalchemy import make_url

from tests.support.desk import Clock, Desk
from tests.support.observer import Observer
from tests.support.receivers import SECRET, Hooks, Mailbox
from trialwatch.installation import Installation
from trialwatch.store import database


def pytest_itemcollected(item):
    if "new_desk" in item.fixturenames:
        item.add_marker("database")


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("TRIALWATCH_"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session", autouse=True)
def _commands_share_their_setup():
    """Thousands run in this process. Each would build the parser and compile its SQL anew."""
    make = database._engine
    engine = functools.lru_cache(4)(lambda address, _folder: make(address))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(typer.main, "get_command", functools.cache(typer.main.get_command))
        patch.setattr(database, "_engine", lambda address: engine(address, Path.cwd()))
        yield


@contextlib.contextmanager
def _new_database(template="template1"):
    server = make_url(os.environ["TEST_POSTGRES_URL"]).set(drivername="postgresql")
    url = server.set(database=f"trialwatch_test_{uuid.uuid4().hex}")
    with psycopg.connect(server.render_as_string(hide_password=False), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {url.database} TEMPLATE {template}")
        try:
            yield url.database, url.render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {url.database} WITH (FORCE)")


@pytest.fixture(scope="session")
def _migrated_template(tmp_path_factory):
    if not os.environ.get("TEST_POSTGRES_URL"):
        yield None
        return
    with _new_database() as (name, url):
        Desk(tmp_path_factory.mktemp("template"), {"TRIALWATCH_DATABASE_URL": url}).dump()
        yield name


@pytest.fixture
def new_desk(tmp_path_factory, _migrated_template):
    def make(sqlite=False):
        environment = {"HOOK_SECRET": SECRET, "TRIALWATCH_WEBHOOK_ALLOW": "127.0.0.1"}
        if _migrated_template and not sqlite:
            _, url = databases.enter_context(_new_database(_migrated_template))
            environment["TRIALWATCH_DATABASE_URL"] = url
        return Desk(tmp_path_factory.mktemp("desk"), environment)

    with contextlib.ExitStack() as databases:
        yield make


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
