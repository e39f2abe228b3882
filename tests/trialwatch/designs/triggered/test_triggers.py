"""When the analyses of [[looks]] fall, and the bounds that one endpoint then has."""

from datetime import date

import numpy as np
import pytest

from tests.support.mistakes import REASON
from tests.support.three_endpoints import obrien_fleming, slow_bounds
from tests.support.trials import CGD, as_csv, codes, day, protocol
from trialwatch.designs import read_protocol
from trialwatch.designs.triggers import Milestones, day_met
from trialwatch.errors import InputError
from trialwatch.views.triggers import Trigger

pytestmark = pytest.mark.usefixtures("plain_reports")
SUBJECTS = 40


def triggered(*looks, design="planned = 36", plan="", name="t", arms=("placebo", "active")):
    text = protocol(name, arms, design=design, rest=f"[plan]\n{plan}\n")
    return text.replace("looks = [4, 8]\n", "") + "".join(f"[[looks]]\n{each}\n" for each in looks)


def extract(as_of, events=SUBJECTS):
    """Subject k is randomized on day k. The first `events` have theirs on day 10 (k + 1)."""
    rows = (
        {
            "subject_id": f"S{k}",
            "randomized_on": day(k),
            "event_on": day(10 * (k + 1)) if k < events and 10 * (k + 1) <= as_of else "",
        }
        for k in range(min(SUBJECTS, as_of + 1))
    )
    return as_csv(rows)


def deliver(desk, as_of, *options, **kinds):
    desk.ingest(extract(as_of, **kinds), day(as_of), *options)
    desk.run("run")
    return [look for look in desk.looks() if look["state"] == "done"]


def start(desk, text):
    desk.add(text)
    desk.codes(codes([0, 1] * (SUBJECTS // 2)))


def cutoffs(looks):
    return [(date.fromisoformat(look["cutoff"]) - date(2024, 1, 1)).days for look in looks]


@pytest.mark.parametrize(
    ("trigger", "plan", "cutoff"),
    [
        ("events = 10", "", 100),
        (f"on = {day(75)}", "", 75),
        (f"events = 10\non = {day(75)}", "", 100),
        (f"events = 10\non = {day(125)}", "", 125),
        (f'events = 10\non = {day(75)}\nwhichever = "earlier"', "", 75),
        (f"events = 10\nlatest = {day(85)}", "", 85),
        ("events = 10\ndays_after_last_subject = 100", "subjects = 40", 139),
        ("days_after_last_subject = 100", "subjects = 36", 135),
        ("days_after_last_subject = 100", f"subjects = 50\nenrollment_ends_on = {day(45)}", 145),
    ],
)
@pytest.mark.long
def test_the_cutoff_is_the_first_day_on_which_the_trigger_holds(desk, trigger, plan, cutoff):
    start(desk, triggered(trigger, "events = 36", plan=plan))
    assert deliver(desk, cutoff - 1) == []
    (look,) = deliver(desk, 200)
    assert (cutoffs([look]), look["events"], look["final"]) == ([cutoff], cutoff // 10, False)


def test_the_day_met_is_the_one_that_a_search_day_by_day_finds():
    random = np.random.default_rng(0)
    for _ in range(300):
        days = {name: sorted(random.integers(1, 100, 12).tolist()) for name in "ab"}
        end, on, latest, as_of = random.integers(1, 100, 4).tolist()
        trigger = Trigger(
            entry=1,
            events={name: random.integers(1, 15) for name in "ab" if random.random() < 0.6},
            on=date.fromordinal(on),
            days_after_last_subject=20 if random.random() < 0.5 else None,
            whichever=random.choice(["later", "earlier"]).item(),
            latest=date.fromordinal(latest) if random.random() < 0.3 else None,
        )

        def holds(today, trigger=trigger, days=days, on=on, end=end, latest=latest):
            met = [sum(d <= today for d in days[name]) >= n for name, n in trigger.events.items()]
            met.append(today >= on)
            if trigger.days_after_last_subject:
                met.append(today >= end + 20)
            overdue = trigger.latest is not None and today >= latest
            return overdue or (all(met) if trigger.whichever == "later" else any(met))

        expected = next(filter(holds, range(1, as_of + 1)), None)
        assert day_met(trigger, Milestones(as_of, [], days, end)) == expected


@pytest.mark.long
def test_a_series_goes_on_until_the_next_analysis_is_met_with_bounds_at_the_events_it_finds(desk):
    start(desk, triggered("on = 2024-03-31\nevery_months = 3", "events = 30", design=""))
    looks = deliver(desk, 400)

    assert [look["cutoff"] for look in looks] == [
        "2024-03-31",
        "2024-06-30",
        "2024-09-30",
        day(300),
    ]
    assert [(look["number"], look["final"]) for look in looks[-2:]] == [(3, False), (4, True)]
    events = [9, 18, 27]
    bounds = slow_bounds(events, [obrien_fleming(0.025, count / 30) for count in events])
    assert [look["efficacy_z"] for look in looks[:3]] == pytest.approx(bounds, abs=2e-4)
    desk.run("reproduce", "t")


@pytest.mark.long
def test_a_date_that_brings_no_new_events_has_no_test_and_spends_nothing(desk):
    start(desk, triggered(f"on = {day(5)}", f"on = {day(101)}", f"on = {day(105)}", "events = 36"))
    looks = deliver(desk, 400)

    first, last = slow_bounds([10, 36], [obrien_fleming(0.025, 10 / 36), 0.025])
    expected = [None, first, None, last]
    assert [look["efficacy_z"] for look in looks] == pytest.approx(expected, abs=2e-4)
    desk.run("reproduce", "t")


def test_an_analysis_that_finds_the_planned_events_is_final(desk):
    start(desk, triggered(f"on = {day(100)}", f"on = {day(370)}", f"on = {day(390)}"))
    assert [look["final"] for look in deliver(desk, 400)] == [False, True]


@pytest.mark.long
def test_no_analysis_is_put_off_past_the_latest_of_a_later_one(desk):
    start(desk, triggered("events = 20", f"events = 36\nlatest = {day(300)}"))
    (look,) = deliver(desk, 400, events=15)
    assert (cutoffs([look]), look["number"], look["final"]) == ([300], 2, True)
    assert look["efficacy_z"] == pytest.approx(1.959964)


@pytest.mark.long
def test_spending_by_the_smaller_count_keeps_alpha_for_the_end_when_events_come_fast(desk):
    design = 'spending = "smaller"\nplanned_at_looks = [10, 20]'
    start(desk, triggered(f"on = {day(250)}", f"on = {day(300)}", design=design))
    bounds = slow_bounds([25, 30], [obrien_fleming(0.025, 0.5), 0.025])
    assert [look["efficacy_z"] for look in deliver(desk, 400)] == pytest.approx(bounds, abs=2e-4)


@pytest.mark.long
def test_an_extract_that_passes_several_dates_of_a_series_is_one_analysis(desk):
    series = f"on = {day(30)}\nevery_months = 1"
    start(desk, triggered(series, f"events = 36\nlatest = {day(300)}", design='cutoff = "extract"'))
    deliver(desk, 125)
    assert cutoffs(deliver(desk, 135)) == [125]
    assert cutoffs(deliver(desk, 400)) == [125, 300]


@pytest.mark.long
def test_an_amendment_cannot_put_off_the_final_analysis_once_results_are_seen(desk):
    final = "events = 36\ndays_after_last_subject = 100"

    def amended(second, plan="subjects = 50"):
        return desk.write("new.toml", triggered("events = 10", second, final, plan=plan))

    start(desk, triggered("events = 10", "events = 20", final, plan="subjects = 50"))
    deliver(desk, 100)
    for second, plan, key in [
        (f"on = {day(900)}", "subjects = 50", "looks, item 2: cannot move"),
        ("events = 20", "subjects = 60", "plan.subjects: cannot change"),
        ("events = 20", f"subjects = 50\nenrollment_ends_on = {day(500)}", "can only become"),
    ]:
        assert key in desk.refused("trial", "amend", amended(second, plan))
    desk.run(
        "trial", "amend", amended("events = 25", f"subjects = 50\nenrollment_ends_on = {day(39)}")
    )
    assert cutoffs(deliver(desk, 400)) == [100, 250, 360]


@pytest.mark.long
def test_in_a_list_of_counts_an_agreed_cutoff_with_no_new_events_waits_for_the_next(desk):
    start(desk, protocol(looks=(10, 30, 36)))
    deliver(desk, 100)
    desk.run("look", "cutoff", "t", day(105), *REASON)
    assert cutoffs(deliver(desk, 200)) == [100, 110]


@pytest.mark.long
def test_triggers_by_events_alone_give_what_a_list_of_counts_gives(desk):
    entries = (f"events = {count}" for count in CGD.looks)
    desk.add(triggered(*entries, design="", name="cgd", arms=CGD.arms))
    desk.codes(CGD.codes.read_text(), trial="cgd")
    desk.ingest(CGD.extract(CGD.closed_on), CGD.closed_on, trial="cgd")
    desk.run("run")
    found = [(look["comparisons"][0]["z"], look["efficacy_z"]) for look in desk.looks("cgd")]
    expected = [(look["logrank_z"], look["efficacy_bound_z"]) for look in CGD.expected]
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [protocol(looks=(10, 36), design="KEY"), triggered("events = 10", "events = 36", design="KEY")],
)
@pytest.mark.long
class TestOtherCutoffs:
    def test_the_extract_gives_all_that_it_holds_and_a_redo_keeps_that_day(self, desk, text):
        start(desk, text.replace("KEY", 'cutoff = "extract"'))
        (look,) = deliver(desk, 195)
        assert (cutoffs([look]), look["events"]) == ([195], 19)
        assert look["efficacy_z"] == pytest.approx(
            slow_bounds([19], [obrien_fleming(0.025, 19 / 36)])[0]
        )

        desk.codes(codes([1, 0] + [0, 1] * 19), "--confirm")
        deliver(desk, 250)
        desk.run("look", "redo", "t", 1, *REASON)
        assert cutoffs(deliver(desk, 260)) == [195]

    @pytest.mark.parametrize("agreed", [85, 150])
    def test_an_agreed_cutoff_takes_the_place_of_the_trigger(self, desk, text, agreed):
        start(desk, text.replace("KEY", ""))
        deliver(desk, 50)
        desk.run("look", "cutoff", "t", day(agreed), *REASON)
        assert "Withdraw that first" in desk.refused("look", "extra", "t", *REASON)
        assert deliver(desk, agreed - 1) == []
        assert desk.looks()[0]["forecast"]["median"] == day(agreed)
        looks = deliver(desk, 400)
        assert [(look["number"], look["extra"]) for look in looks] == [(1, False), (2, False)]
        assert cutoffs(looks) == [agreed, 360]

    def test_an_agreed_cutoff_can_be_withdrawn_and_cannot_go_back(self, desk, text):
        start(desk, text.replace("KEY", ""))
        desk.run("look", "cutoff", "t", day(150), *REASON)
        assert deliver(desk, 120) == []
        desk.run("look", "withdraw", "t", *REASON)
        assert cutoffs(deliver(desk, 121)) == [100]
        assert "must be after" in desk.refused("look", "cutoff", "t", day(100), *REASON)
        assert "needs new data" in desk.refused("look", "cutoff", "t", day(105), *REASON)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (triggered("on = 2025-01-01", design=""), "planned is required"),
        (triggered("events = 40", "on = 2025-01-01"), "planned is reached by the trigger"),
        (triggered("events = 36", design="looks = [36]"), "looks cannot go with [[looks]]"),
        (triggered("events = { os = 36 }"), "must be a number"),
        (triggered("on = 2025-01-01\nevery_months = 6"), "is the last, and never ends"),
        (triggered("events = 5\nevery_months = 6"), "a series needs on"),
        (triggered("days_after_last_subject = 30"), "needs plan.subjects"),
        (triggered("on = 2025-01-01", "on = 2024-01-01"), "cannot come after analysis 1"),
        (triggered("events = 9", "events = 36", design='combination = "fisher"'), "sizes fixed"),
        (triggered("events = 36", design='spending = "calendar"'), "calendar needs plan.starts_on"),
        (
            triggered("on = 2025-01-01", "events = 36", design='spending = "smaller"'),
            "planned_at_looks",
        ),
        (triggered("events = 36", design='cutoff = "extract"\nsettle_days = 5'), "settle_days"),
        (protocol(design='cutoff = "extract"\ncombination = "fisher"'), "cannot be extract"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_triggers_that_cannot_be_kept_are_refused(text, message):
    with pytest.raises(InputError) as refusal:
        read_protocol(text.encode(), "p.toml")
    assert message in str(refusal.value)
