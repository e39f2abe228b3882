"""The stored database of each release opens, in place and from its backup."""

import json
import zipfile
from datetime import datetime

import pytest

from tests.support.desk import Clock
from tests.support.faults import assert_whole
from tests.support.receivers import text_of
from tests.support.releases import PASSWORD_FILE, RELEASES, TOKEN_FILE
from tests.support.trials import CGD
from trialwatch.access import logins, tokens
from trialwatch.alerts.sending import deliver
from trialwatch.version import VERSION


def test_this_release_has_one():
    assert (RELEASES / VERSION / "backup.zip").is_file()


@pytest.mark.parametrize("in_place", [True, False])
@pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def test_its_trial_goes_on(new_desk, mailbox, plain_reports, release, in_place):
    desk = new_desk(sqlite=in_place)
    desk.environment["TRIALWATCH_KEY_FILE"] = str(release / "master.key")
    with zipfile.ZipFile(release / "backup.zip") as archive:
        made_at = datetime.fromisoformat(json.loads(archive.read("manifest.json"))["made_at"])
        if in_place:
            archive.extract("trialwatch.db", desk.home)
        else:
            desk.run("restore", release / "backup.zip")

    assert [each["agrees"] for each in desk.json("reproduce", "cgd", "--look", "2")] == [True]
    with desk.installation(Clock(made_at)) as then:
        secret = (release / TOKEN_FILE).read_text()
        assert tokens.callers_with(then, [secret])[secret].roles_in("cgd")
        assert logins.with_password(then, "member", (release / PASSWORD_FILE).read_text(), "")
        deliver(then, "cgd")
    assert any("crossed for interferon at look 2" in text_of(m) for m in mailbox.received("chair"))

    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    assert_whole(desk)
