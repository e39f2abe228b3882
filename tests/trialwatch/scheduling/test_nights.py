import io
from datetime import UTC, date, datetime, timedelta

import pytest
from pypdf import PdfReader
from scipy.stats import norm

from tests.support.trials import CGD
from trialwatch.operations import alerts, reporting, status


@pytest.mark.parametrize(
    ("zone", "hour", "first"),
    [
        ("America/New_York", 2, date(2025, 3, 8)),  # 02:00 does not exist on the 9th
        ("America/New_York", 1, date(2025, 11, 1)),  # 01:00 comes twice on the 2nd
        ("America/Nuuk", 23, date(2025, 3, 28)),  # 23:00 does not exist on the 29th
    ],
)
@pytest.mark.long
def test_a_clock_change_neither_doubles_nor_skips_a_night(watch, zone, hour, first):
    watch.clock.now = datetime(first.year, first.month, first.day, 3, tzinfo=UTC)
    watch.add(top=f'timezone = "{zone}"', rest=f"[monitoring]\nnightly_hour = {hour}")
    nights = [watch.round(minutes=40).night for _ in range(108)]
    assert [*filter(None, nights)] == [first + timedelta(days=k) for k in range(3)]


def test_the_night_comes_at_the_trials_hour_and_missed_ones_are_made_up_once(watch, plain_reports):
    watch.add(top='timezone = "Asia/Tokyo"', rest="[monitoring]\nnightly_hour = 3")
    assert watch.feed("1989-03-01").night is None
    assert watch.round(hours=5, minutes=59).night is None
    assert watch.round(minutes=1).night == date(1989, 3, 2)
    assert watch.round(days=5).night == date(1989, 3, 7)
    assert watch.round(hours=1).night is None
    archived = [report.occasion for report in reporting.past(watch.here, "cgd")]
    assert archived == ["night-1989-03-07", "night-1989-03-02"]


def test_reports_are_archived_and_only_the_open_one_is_mailed_to_those_who_ask(mailbox, watch):
    asks = mailbox.recipient("closed", "reports = true\ntypes = []", name="asks")
    watch.add(rest=asks + mailbox.recipient("open", name="default"))
    watch.feed("1989-06-01")

    assert [each.occasion for each in reporting.past(watch.here, "cgd")] == [
        *["night-1989-06-01", "look-1"]
    ]
    attached = [next(mail.iter_attachments()).get_content() for mail in mailbox.received("asks")]
    assert attached == [
        reporting.from_archive(watch.here, "cgd", n, "pdf", closed=False) for n in (1, 2)
    ]
    assert "OPEN REPORT" in PdfReader(io.BytesIO(attached[0])).pages[0].extract_text()
    told = [mail for mail in mailbox.received("default") if "report" in mail["subject"]]
    assert len(told) == 1 and not told[0].is_multipart()
    assert b"z = 2.578" in reporting.from_archive(watch.here, "cgd", 2, "html", closed=True)


@pytest.mark.parametrize(("schedule", "checks"), [("looks", 0), ("weekly", 2), ("nightly", 5)])
@pytest.mark.long
def test_conditional_power_is_checked_on_schedule_and_never_tests(
    desk, watch, hooks, plain_reports, schedule, checks
):
    rules = f'[monitoring]\nconditional_power = "{schedule}"\n'
    watch.add(looks=[44], rest=rules + hooks.recipient("closed"))
    for day in (1, 3, 5, 7, 9):
        watch.feed(f"1989-08-0{day}")
    assert sum(row["kind"] == "power" for row in desk.dump()["finding"]) == checks
    assert hooks.received("closed", "boundary.crossed") == []

    view = status.closed_status(watch.here, "cgd")
    assert view.done == [] and (view.power_check is None) == (checks == 0)
    if checks:
        z, share = CGD.expected[1]["logrank_z"], 34 / 44
        expected = norm.cdf((z * share**0.5 - norm.isf(0.025)) / (1 - share) ** 0.5)
        assert view.power_check.arms[0].conditional_power.under_null == pytest.approx(expected)
        assert str(z)[:5] not in view.model_dump_json()


@pytest.mark.parametrize("schedule", ["looks", "nightly"])
def test_low_power_is_raised_once_and_to_the_closed_alone(watch, hooks, plain_reports, schedule):
    rules = f'[monitoring]\nconditional_power = "{schedule}"\nlow_power = 0.2\n'
    watch.add(CGD.null_codes(), rest=rules + hooks.recipient("open") + hooks.recipient("closed"))
    for as_of in ("1989-05-01", "1989-05-20", "1989-07-01", "1989-08-20"):
        watch.feed(as_of)
    (low,) = hooks.received("closed", "conditional_power.low")
    assert low["data"]["as_of"] == ("1989-05-17" if schedule == "looks" else "1989-05-01")
    assert low["data"]["conditional_power"] < 0.2
    assert hooks.received("open", "conditional_power.low") == []


def test_the_committee_is_reminded_each_night_until_it_acknowledges(watch, hooks, plain_reports):
    watch.add(rest=hooks.recipient("open") + hooks.recipient("closed"))
    watch.feed("1989-05-20")
    for _ in range(2):
        watch.round(days=1)
    alerts.acknowledge(watch.here, "cgd", "look-1")
    watch.round(days=1)
    reminders = hooks.received("closed", "alert.reminder")
    assert [each["data"]["alerts"] for each in reminders] == [["look-1"]] * 2
    assert len({request.id for request in hooks.requests if b"reminder" in request.body}) == 2
    assert hooks.received("open", "alert.reminder") == []
