"""The clock is wrong for one round, and then right again."""

from datetime import date, timedelta

import pytest

from tests.support.site import KEY_HOLDER
from tests.support.trials import CGD
from trialwatch.access import accounts, logins
from trialwatch.alerts.sending import deliver
from trialwatch.operations import intake, reporting
from trialwatch.scheduling.rounds import run_round_if_due
from trialwatch.store import due_times

pytestmark = pytest.mark.usefixtures("plain_reports")
JUMPS = [365, 9, -2, -365]


def tick(watch, **later):
    """Do what the scheduler does, which is only what the agenda lists."""
    watch.clock.advance(**later)
    with watch.here.session(writes=False) as session:
        rounds = due_times.trials_due(session, watch.clock())
    made = run_round_if_due(watch.here, "cgd") if rounds else None
    with watch.here.session(writes=False) as session:
        deliveries = due_times.trials_with_alerts_due(session, watch.clock())
    if deliveries:
        deliver(watch.here, "cgd")
    return made


def send_the_crossing(watch):
    extract = [(watch.extract("1989-08-20"), "feed")]
    watch.clock.now = watch.clock.now.replace(month=8, day=25)
    intake.ingest(watch.here, "cgd", extract, as_of=date(1989, 8, 20))


@pytest.mark.parametrize("days", JUMPS)
@pytest.mark.parametrize("answer", [500, 429, 401])
def test_a_crossing_that_failed_under_a_wrong_clock_goes_on(watch, hooks, days, answer):
    watch.add(rest=hooks.recipient("closed", 'types = ["boundary.crossed"]'))
    send_the_crossing(watch)
    hooks.answers = [(answer, {})]
    tick(watch, days=days)
    assert len(hooks.requests) == 1
    tick(watch, days=-days, seconds=1)
    assert [each["data"]["look"] for each in hooks.received("closed")] == [2, 2]


def test_an_alert_raised_a_year_ahead_and_never_tried_is_due(watch, hooks):
    watch.add(rest=hooks.recipient("closed"))
    send_the_crossing(watch)
    watch.clock.advance(days=365)
    run_round_if_due(watch.here, "cgd")
    tick(watch, days=-365)
    assert len(hooks.received("closed", "boundary.crossed")) == 1


@pytest.mark.parametrize("days", JUMPS)
def test_nights_and_reminders_go_on(watch, hooks, days):
    watch.add(rest=hooks.recipient("closed"))
    send_the_crossing(watch)
    tick(watch, days=days)
    today = date(1989, 8, 25)
    assert tick(watch, days=-days, seconds=1).night == today
    assert tick(watch, seconds=1) is None
    for later in (1, 2, 3):
        hooks.requests.clear()
        assert tick(watch, days=1).night == today + timedelta(days=later)
        assert reporting.past(watch.here, "cgd")[0].occasion == f"night-1989-08-{25 + later}"
        reminders = hooks.received("closed", "alert.reminder")
        assert [each["data"]["alerts"] for each in reminders] == [["look-1", "look-2"]]


def test_a_clock_that_is_set_back_for_good_has_its_nights(watch):
    watch.add()
    watch.feed("1989-04-01")
    assert tick(watch, days=-20).night == date(1989, 3, 12)
    assert tick(watch, days=1).night == date(1989, 3, 13)


def test_the_date_that_was_jumped_to_has_its_own_night_when_it_comes(watch, hooks):
    rules = '[monitoring]\nconditional_power = "weekly"\nlow_power = 0.2\n'
    watch.add(CGD.null_codes(), rest=rules + hooks.recipient("closed"))
    watch.clock.now = watch.clock.now.replace(month=5)
    watch.round()
    watch.round(days=-61)
    assert watch.feed("1989-05-01").night == date(1989, 5, 1)
    assert len(hooks.received("closed", "conditional_power.low")) == 1


def test_power_that_was_checked_a_year_ahead_is_checked_again(watch, desk):
    watch.add(looks=[44], rest='[monitoring]\nconditional_power = "weekly"\n')
    extract = [(watch.extract("1989-02-28"), "feed")]
    intake.ingest(watch.here, "cgd", extract, as_of=date(1989, 2, 28))
    watch.round(days=365)
    watch.clock.advance(days=-365)
    watch.feed("1989-05-01")
    assert sum(row["kind"] == "power" for row in desk.dump()["finding"]) == 2


def test_machines_that_differ_by_a_minute_do_a_night_once(watch):
    watch.add(rest="[monitoring]\nnightly_hour = 0")
    assert watch.round(hours=12).night == date(1989, 3, 2)
    assert watch.round(minutes=-1).night is None
    assert watch.round(minutes=2).night is None


def test_failed_sign_ins_a_year_ahead_lock_nobody_out(watch):
    password = accounts.add(watch.here, KEY_HOLDER, "ana", None).password
    watch.clock.advance(days=365)
    for _ in range(5):
        with pytest.raises(logins.SignInError):
            logins.with_password(watch.here, "ana", "wrong", "")
    watch.clock.advance(days=-365)
    assert logins.with_password(watch.here, "ana", password, "")
