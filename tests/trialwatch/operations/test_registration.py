from datetime import date

ARMS = 'id = "t"\narms = ["control", "active"]\n'
LOOKS = "[[looks]]\non = 2026-01-31\n[[looks]]\nevents = {events}\n"
ONE_ENDPOINT = '[endpoint]\nkind = "survival"\n[design]\nefficacy = "spending-pocock"\n'
TWO_HYPOTHESES = """
[endpoints.pfs]
kind = "survival"
[endpoints.os]
kind = "survival"
[design]
alpha = 0.025
efficacy = "spending-pocock"
sequence = ["pfs", "os"]
[hypotheses.pfs]
planned = 300
[hypotheses.os]
"""


def test_a_trial_by_triggers_is_not_said_to_have_targets(desk):
    file = desk.write("p.toml", ARMS + ONE_ENDPOINT + LOOKS.format(events=200))
    receipt = desk.json("trial", "add", file)
    assert receipt["looks"] == []
    first, last = receipt["triggers"]
    assert date.fromisoformat(first["on"]) == date(2026, 1, 31)
    assert last["events"] == {"primary": 200}


def test_the_receipt_names_the_hypotheses(desk):
    file = desk.write("p.toml", ARMS + TWO_HYPOTHESES + LOOKS.format(events="{ os = 200 }"))
    assert "with 2 planned looks of pfs and os." in desk.run("trial", "add", file).out
