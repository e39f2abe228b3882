"""Early-phase protocols, and what the service makes of them."""

import json

from tests.support.trials import day

SIMON = (
    'kind = "single-arm"\nlooks = [15, 46]\nfutility_responses = [5, 18]\n'
    "null_rate = 0.3\ntarget_rate = 0.5\n"
)
DOSES = ("a", "b", "c")


def early(design, arms=("drug",), endpoint="", top=""):
    return (
        f'id = "t"\narms = {json.dumps(list(arms))}\n{top}\n[endpoint]\nkind = "binary"\n'
        f"{endpoint}\n[design]\n{design}\n"
    )


def watched(desk, feed, as_of=200):
    desk.ingest(feed, day(as_of))
    desk.run("run")
    return desk.json("status", "t", "--closed")


def stages(view):
    return [look["stage"] for look in view["looks"] if look["state"] == "done"]
