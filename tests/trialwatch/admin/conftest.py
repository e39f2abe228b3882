import pytest

from tests.support.trials import CGD


@pytest.fixture
def watched(desk, plain_reports):
    """Two looks are taken, and the committee's mail waits for a mail server."""
    recipient = '[[recipients]]\nname = "Chair"\naudience = "closed"\nemail = "c@example.org"'
    desk.load(CGD, as_of="1989-08-20", rest=recipient)
    desk.run("run")
    return desk


@pytest.fixture
def heir(new_desk, watched):
    """Makes an empty installation that has the same key."""

    def make(**options):
        desk = new_desk(**options)
        desk.environment["TRIALWATCH_KEY_FILE"] = str(watched.home / "master.key")
        return desk

    return make
