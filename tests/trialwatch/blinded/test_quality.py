import numpy as np
import pandas as pd

from benchmarks.simulated_trials import dates
from tests.support.trials import protocol
from trialwatch.blinded.snapshot_summary import summarize
from trialwatch.designs import design_of, read_protocol
from trialwatch.feeds import to_frame

TODAY = 400


def trial(seed):
    """Twenty like sites. The last ten opened late, and so have had less time for events."""
    rng = np.random.default_rng(seed)
    site = np.repeat(np.arange(20), 60)
    entry = rng.integers(300 * (site >= 10), TODAY - 30)
    event = entry + rng.exponential(400, len(site)).round()
    return pd.DataFrame(
        {
            "site": site.astype(str),
            "randomized_on": dates(entry),
            "event_on": dates(np.where(event <= TODAY, event, np.nan)),
            "last_seen_on": dates(np.minimum(event, TODAY - rng.integers(0, 30, len(site)))),
        }
    )


def quality(table):
    rows = table.astype(str).to_dict("index")
    records = {str(k): {n: v for n, v in row.items() if v != "NaT"} for k, row in rows.items()}
    plain = read_protocol(protocol().encode(), "")
    return summarize(to_frame(records), design_of(plain), dates([TODAY])[0].date()).quality


def test_like_sites_are_seldom_flagged():
    found = [quality(trial(seed)) for seed in range(30)]
    assert sum(bool(each.unusual_sites) for each in found) <= 4  # 5% is allowed
    assert not any(each.overdue or each.quiet_sites for each in found)


def test_a_site_that_stopped_reporting_is_found_in_three_ways(desk):
    table, stopped = trial(0), dates([200])[0]
    table = table[(table.site != "3") | (table.randomized_on < stopped)].copy()
    there = table.site == "3"
    table.loc[there, "event_on"] = pd.NaT
    table.loc[there, "last_seen_on"] = stopped
    found = quality(table)
    assert found.overdue == there.sum() and found.longest_overdue[0].days == 200
    assert [each.site for each in found.quiet_sites] == ["3"]
    assert [(each.site, each.observed) for each in found.unusual_sites] == [("3", 0)]

    desk.add(protocol(looks=[900]))
    desk.ingest(table.rename_axis("subject_id").to_csv(), dates([TODAY])[0].date())
    desk.run("report", "t", "--out", "open.html")
    page = (desk.folder / "open.html").read_text()
    assert all(words in page for words in ("not seen for over 90", "gone quiet", "stands out"))
