from datetime import UTC, date, datetime

import pytest

from tests.support.desk import Clock
from tests.support.trials import CGD
from trialwatch.designs import read_protocol
from trialwatch.operations import intake, registration
from trialwatch.scheduling.rounds import run_round


class Watch:
    """The CGD trial under a clock that the test moves."""

    def __init__(self, here, clock):
        self.here, self.clock = here, clock

    def add(self, codes=None, **parts):
        text = CGD.protocol(**parts).encode()
        registration.add_trial(self.here, read_protocol(text, "protocol"), text)
        intake.receive_codes(self.here, "cgd", ((codes or CGD.codes.read_text()).encode(), "codes"))

    def round(self, **later):
        self.clock.advance(**later)
        made = run_round(self.here, "cgd")
        assert made.failures == []
        return made

    def extract(self, as_of):
        return CGD.extract(as_of).encode()

    def feed(self, as_of):
        """The extract of a day arrives at noon on that day."""
        self.clock.now = max(self.clock.now, datetime.fromisoformat(f"{as_of}T12:00Z"))
        content = self.extract(as_of)
        intake.ingest(self.here, "cgd", [(content, "feed")], as_of=date.fromisoformat(as_of))
        return self.round()


@pytest.fixture
def watch(desk):
    clock = Clock(datetime(1989, 3, 1, 12, tzinfo=UTC))
    with desk.installation(clock) as here:
        yield Watch(here, clock)
