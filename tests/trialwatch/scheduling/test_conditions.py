"""Each alert is raised when its condition begins, not every night."""

import pytest

from trialwatch.errors import InputError
from trialwatch.operations import intake, status
from trialwatch.scheduling.rounds import run_round

pytestmark = pytest.mark.usefixtures("plain_reports")


def told(hooks, kind):
    return [each["data"] for each in hooks.received("open", kind)]


def test_a_stale_feed_is_raised_once_each_time_that_it_goes_stale(watch, hooks):
    watch.add(rest="[monitoring]\nstale_days = 7\n" + hooks.recipient("open"))
    watch.feed("1989-03-01")
    watch.round(days=7)
    assert told(hooks, "feed.stale") == []
    for _ in range(3):
        watch.round(days=1)
    assert "more than 7 days old" in status.listing(watch.here, "cgd").attention[0]
    watch.feed("1989-03-15")
    assert status.listing(watch.here, "cgd").attention == ()
    watch.round(days=8)
    assert [each["as_of"] for each in told(hooks, "feed.stale")] == ["1989-03-01", "1989-03-15"]


def test_a_finished_trial_is_left_in_peace(watch, hooks):
    watch.add(rest=hooks.recipient("open"))
    watch.feed("1990-01-31")
    sent = len(hooks.requests)
    watch.round(days=60)
    assert len(hooks.requests) == sent and told(hooks, "feed.stale") == []


def test_each_look_is_announced_once_as_it_nears(watch, hooks):
    watch.add(rest=hooks.recipient("open"))
    for as_of in ("1989-03-01", "1989-05-10", "1989-05-12", "1989-06-01", "1989-08-05"):
        watch.feed(as_of)
    near = [(each["look"], each["as_of"]) for each in told(hooks, "look.approaching")]
    assert near == [(1, "1989-05-10"), (2, "1989-08-05")]


def test_a_forecast_is_announced_when_it_has_moved_and_not_again(watch, hooks):
    watch.add(looks=[44], rest="[plan]\nsubjects = 128\n" + hooks.recipient("open"))
    for as_of in ("1989-05-17", "1989-05-18"):
        watch.feed(as_of)
    assert told(hooks, "forecast.changed") == []
    quiet = watch.extract("1989-05-18")
    for _ in range(2):  # half a year on, with no new event
        watch.clock.advance(days=90)
        intake.ingest(watch.here, "cgd", [(quiet, "feed")], as_of=watch.clock.now.date())
    watch.round()
    watch.round(days=1)
    (moved,) = told(hooks, "forecast.changed")
    assert moved["previous_median"] < "1990" < moved["median"]


@pytest.mark.parametrize(
    ("looks", "plan", "alerts"),
    [([44], "ends_on = 1991-01-01", 0), ([44], "ends_on = 1989-07-01", 1), ([200], "", 1)],
)
def test_a_target_is_at_risk_if_it_will_be_late_or_never(watch, hooks, looks, plan, alerts):
    watch.add(looks=looks, rest=f"[plan]\nsubjects = 128\n{plan}\n" + hooks.recipient("open"))
    for as_of in ("1989-04-01", "1989-05-01"):
        watch.feed(as_of)
    assert len(told(hooks, "target.at_risk")) == alerts


def test_refused_feeds_are_raised_once_until_one_is_accepted(watch, hooks):
    watch.add(rest=hooks.recipient("open"))
    for as_of in ("1989-03-01", "1989-03-02"):
        for _ in range(2):
            with pytest.raises(InputError):
                intake.ingest(watch.here, "cgd", [(b"subject_id,arm\nS1,placebo", "feed")])
        watch.feed(as_of)
    assert told(hooks, "feed.rejected") == [{"trial": "cgd", "held": False}] * 2


def test_a_failing_cycle_is_shown_and_alerted_once_and_its_look_still_goes_out(
    watch, hooks, monkeypatch
):
    watch.add(rest=hooks.recipient("open"))
    with monkeypatch.context() as patch:
        patch.setattr("trialwatch.endpoints.survival.endpoint.forecast_events", None)
        watch.clock.now = watch.clock.now.replace(month=6)
        as_of = watch.clock.now.date()
        intake.ingest(watch.here, "cgd", [(watch.extract("1989-06-01"), "feed")], as_of=as_of)
        for _ in range(2):
            assert "TypeError" in run_round(watch.here, "cgd").failures[0]
    assert [each["type"] for each in hooks.received("open")] == ["look.completed", "cycle.failed"]
    assert "Monitoring failed" in status.listing(watch.here, "cgd").attention[0]
    watch.round()
    assert status.listing(watch.here, "cgd").attention == ()
