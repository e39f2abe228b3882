"""The real command, unattended."""

import httpx2
import pytest

from tests.support.processes import started
from tests.support.site import wait_for
from tests.support.trials import CGD, UDCA


@pytest.mark.long
def test_serve_acts_on_data_from_any_door_retries_and_outlives_a_broken_trial(new_desk, hooks):
    desk = new_desk(sqlite=True)
    hooks.answers = [(500, {})]
    desk.add(CGD.protocol(rest=hooks.recipient("closed", 'types = ["boundary.crossed"]')))
    desk.load(UDCA)
    with desk.installation() as here, here.database.connect(writes=True) as connection:
        connection.exec_driver_sql("UPDATE trial SET wrapped_key = x'00' WHERE id = 'udca'")
    token = desk.run("token", "create", "edc", "--role", "feed", "--trial", "cgd").out.strip()

    with started(desk, "serve", "--port", "0") as server:
        url = server.url
        httpx2.post(
            f"{url}/api/v1/trials/cgd/feed?as_of=1989-08-20",
            content=CGD.extract("1989-08-20"),
            headers={"Authorization": f"Bearer {token}"},
            trust_env=False,
        ).raise_for_status()
        desk.codes(CGD.codes.read_text(), trial="cgd")
        wait_for(lambda: len(hooks.requests) == 2)
        wait_for(lambda: "udca: The key" in server.text)
        assert server.stop() == 0

    log = server.text
    assert hooks.requests[0].id == hooks.requests[1].id
    assert hooks.requests[1].verified()["data"]["look"] == 2
    assert "udca: The key of trial udca was altered" in log and "cgd: look 2 is done" in log
    assert "crossed" not in log and "Traceback" not in log
    assert "udca: Monitoring failed" in desk.run("trial", "list").out
