"""An amendment of the recipients, while a crossing waits for one of them."""

import pytest

from tests.support.receivers import text_of
from tests.support.trials import CGD
from trialwatch.operations import alerts

pytestmark = pytest.mark.usefixtures("plain_reports")


def person(name, address, audience="closed", more=""):
    return (
        f'[[recipients]]\nname = "{name}"\naudience = "{audience}"\n{more}\n'
        f'email = "{address}@example.org"\n'
    )


@pytest.fixture
def amended(desk, mailbox):
    """Returns what the amendment printed, once the mail server works and a round has been made."""

    def amend(before, *afterward):
        mailbox.refusal = "451 Later"
        desk.load(CGD, looks=[44], rest=before)
        desk.run("run")
        for after in afterward:
            file = desk.write("p.toml", CGD.protocol(looks=[44], rest=after))
            output = desk.run("trial", "amend", file)
        mailbox.refusal = None
        desk.run("run")
        return output.err

    return amend


def told_of_the_crossing(mailbox):
    told = [to[0] for to, mail in mailbox.messages if "boundary.crossed" in text_of(mail)]
    return sorted(address.partition("@")[0] for address in told)


def undelivered(desk):
    found = desk.json("status", "cgd", "--closed")["undelivered"]
    return [(each["alert"], each["recipient"], each["state"]) for each in found]


CHAIR, OTHER = person("Chiar", "chair"), person("Other", "other")
NARROW = 'types = ["safety.signal"]'


@pytest.mark.parametrize(
    ("before", "afterward", "told"),
    [
        (CHAIR, [person("Chair", "chair")], ["chair"]),
        (CHAIR, [person("Chiar", "new")], ["new"]),
        (CHAIR, [person("Chair", "new")], ["new"]),
        (CHAIR, [person("Chair", "chair"), person("Chair", "new")], ["new"]),
        (CHAIR + OTHER, [person("Other", "chair") + person("Chiar", "other")], ["chair", "other"]),
        (CHAIR, [person("Chair", "chair") + OTHER], ["chair"]),
        (CHAIR, [person("Chiar", "chair", more=NARROW)], ["chair"]),
        (CHAIR, [person(name, "chair", more=NARROW) for name in "AB"], ["chair"]),
    ],
    ids=["name", "address", "both", "in turn", "swapped", "added", "narrowed", "narrowed twice"],
)
def test_the_crossing_follows_the_person(desk, mailbox, amended, before, afterward, told):
    amended(before, *afterward)
    assert told_of_the_crossing(mailbox) == told
    assert undelivered(desk) == []
    desk.run("audit", "verify")


def test_removing_a_namesake_leaves_the_others_alert_waiting(desk, hooks, mailbox, amended):
    hook = hooks.recipient("closed").replace("closed hook", "Chiar")
    amended(hook + CHAIR, CHAIR)
    assert told_of_the_crossing(mailbox) == ["chair"]


def test_the_log_shows_the_corrected_name(desk, amended):
    amended(CHAIR, person("Chair", "chair"))
    (look,) = (a for a in desk.json("alerts", "list", "cgd", "--closed") if a["alert"] == "look-1")
    assert [(each["recipient"], each["state"]) for each in look["deliveries"]] == [
        ("Chair", "delivered")
    ]


@pytest.mark.parametrize(
    "after", ["", person("Chiar", "chair", "open"), person("New", "new", more=NARROW)]
)
def test_a_crossing_with_nobody_to_go_to_is_not_canceled_in_silence(desk, mailbox, amended, after):
    warnings = amended(CHAIR, after)
    assert "Chiar is removed, so these alerts that waited for it are canceled" in warnings
    assert "look-1" in warnings
    assert told_of_the_crossing(mailbox) == []
    assert undelivered(desk) == [("look-1", "Chiar", "canceled")]
    assert "look-1 has not reached Chiar" in desk.run("status", "cgd", "--closed").out
    assert "delivery.canceled" in desk.run("audit", "list", "cgd", "--closed").out
    desk.run("alerts", "acknowledge", "cgd", "look-1")
    assert undelivered(desk) == []


def test_a_closed_only_alert_that_is_canceled_is_not_named_but_awaits_acknowledgement(desk):
    desk.load(CGD, codes="subject_id,arm\nCGD-001,placebo\n", rest=CHAIR)
    desk.run("run")
    warnings = desk.run("trial", "amend", desk.write("p.toml", CGD.protocol())).err
    assert "If a closed alert waited for Chiar" in warnings and "needs-codes" not in warnings
    with desk.installation() as here:
        awaited = [a.alert for a in alerts.closed_log(here, "cgd") if a.awaits_acknowledgement]
    assert awaited == ["look-1-needs-codes"]
    assert undelivered(desk) == [("look-1-needs-codes", "Chiar", "canceled")]
