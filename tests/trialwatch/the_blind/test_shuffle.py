"""The law: shuffle the treatment codes, and nothing that a blinded person can see changes."""

import io

import pandas as pd
import pytest

from tests.support.trials import CGD

DAYS = ["1989-03-01", "1989-06-30", "1989-08-20", "1990-01-31"]
PLAN = "[plan]\nsubjects = 128\nhazard_ratio = 0.4\ncontrol_median_days = 400\n"
SAFETY = '[[safety]]\non = "serious"\np_below = 0.01\n'
DETAIL = 'strata = ["inheritance"]\nsuspect_dropouts = ["ill"]'


def extract(as_of, kind):
    """The trial with a reason for each dropout; as outcomes, the events are 1 and all else 0."""
    table = pd.read_csv(io.StringIO(CGD.extract(as_of)), dtype=str).assign(dropout_reason="ill")
    table["death_flag"] = (table.event_on < "1989-02-01").astype(int)
    if kind != "survival":
        due = (pd.to_datetime(table.randomized_on) + pd.Timedelta(days=270)).astype(str)
        table["outcome"] = (
            table.subject_id.isin(CGD.frame().dropna(subset="event_on").subject_id) * 1
        )
        table = table.assign(
            outcome_on=due.where(due <= as_of), outcome=table.outcome.where(due <= as_of)
        )
    return table.to_csv(index=False)


def adverse_events():
    """They fall on the experimental arm, but only under the true codes."""
    table = CGD.frame().query("arm == 'interferon' and randomized_on < '1989-03-01'")[:14]
    return (
        table[["subject_id"]].assign(term="Fever", date="1989-03-01", serious=1).to_csv(index=False)
    )


@pytest.fixture
def watch(observer, hooks):
    """Run the trial under some codes, and return all that can be seen without the key."""
    recipients = observer.recipients

    def run(codes, closed_hook_works=True, kind="survival"):
        desk, seen = observer.fresh_desk(), []
        down = (
            "" if closed_hook_works else hooks.recipient("closed").replace("HOOK_SECRET", "UNSET")
        )
        parts = {"endpoint": DETAIL, "rest": PLAN + SAFETY + recipients + down}
        if kind != "survival":
            parts = {
                "endpoint": "higher_is_better = false",
                "rest": SAFETY + recipients,
                "looks": [60, 120],
            }
        seen += [
            desk.add(CGD.protocol(**parts, kind=kind)),
            desk.codes(codes, trial="cgd"),
        ]
        for as_of in DAYS if kind == "survival" else DAYS[-1:]:
            seen.append(desk.ingest(extract(as_of, kind), as_of, trial="cgd"))
            seen.append(
                desk.run("feed", "adverse-events", "cgd", desk.write("a", adverse_events()))
            )
            seen += observer.after_a_run(desk, "cgd")
        return desk, observer.visible(desk, seen)

    return run


def crossings(desk):
    return [look["comparisons"][0]["crossed"] for look in desk.looks("cgd")]


@pytest.mark.parametrize("closed_hook_works", [True, False])
def test_shuffling_the_codes_changes_nothing_that_the_blinded_see(watch, closed_hook_works):
    real, seen_with_real = watch(CGD.codes.read_text(), closed_hook_works)
    null, seen_with_null = watch(CGD.null_codes(), closed_hook_works)

    assert (crossings(real), crossings(null)) == ([None, "efficacy", "efficacy"], [None] * 3)
    assert real.looks("cgd")[0]["by_arm"] != null.looks("cgd")[0]["by_arm"]
    signals = [
        d.json("status", "cgd", "--closed")["safety_by_arm"][0]["signals"] for d in (real, null)
    ]
    assert signals == [["serious"], []]
    if not closed_hook_works:  # whoever reads the database can see that a signal is stuck
        del seen_with_real["database"]
    for name, seen in seen_with_real.items():
        assert seen, name
        assert seen == seen_with_null[name], name


@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_the_same_holds_for_outcomes(watch, kind):
    real, seen_with_real = watch(CGD.codes.read_text(), kind=kind)
    null, seen_with_null = watch(CGD.null_codes(), kind=kind)
    assert (crossings(real)[-1], crossings(null)[-1]) == ("efficacy", None)
    assert seen_with_real == seen_with_null


def test_neither_the_files_nor_the_log_hold_an_arm_or_a_result(watch, caplog, hooks):
    desk, _ = watch(CGD.codes.read_text())
    desk.run("report", "cgd", "--closed", "--out", "closed.html")
    files = b"".join(path.read_bytes() for path in desk.home.rglob("*") if path.is_file())
    protocol_arms = '"arms":["placebo","interferon"]'
    visible = (files.decode("latin-1") + repr(desk.dump()) + caplog.text).replace(protocol_arms, "")

    assert "CGD-001" in visible
    figures = [str(look[key])[:7] for look in CGD.expected for key in ("logrank_z", "hazard_ratio")]
    for secret in [
        *CGD.arms,
        "boundary.crossed",
        "under_trend",
        f":{hooks.port}/",
        *figures,
    ]:
        assert secret not in visible


def test_the_open_side_works_without_the_key(desk):
    desk.load(CGD, as_of="1989-06-30")
    desk.run("run")
    (desk.home / "master.key").unlink()
    desk.ingest(CGD.extract("1989-07-30"), "1989-07-30", trial="cgd")
    assert desk.json("status", "cgd")["looks"][0]["state"] == "done"
    assert desk.attempt("status", "cgd", "--closed").status == 1
