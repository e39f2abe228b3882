import csv
import io
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialwatch.errors import InputError
from trialwatch.feeds import Layout, read_feed

DATE_FORMS = [
    *["%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"],
    *["%m/%d/%Y %I:%M %p", "%d%b%Y", "%d%b%Y:%H:%M:%S", "%d-%b-%Y", "%B %d, %Y", "%d %B %Y"],
]
DAYS = st.dates(date(1990, 1, 1), date(2025, 1, 1))


def read(text, **layout):
    return read_feed(text.encode(), "f.csv", Layout(**layout), None).records


@given(
    days=st.lists(DAYS, max_size=5),
    form=st.sampled_from(DATE_FORMS),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    blank=st.sampled_from(["", "NA", "N/A", ".", " "]),
    title=st.sampled_from([[], [["Extract, final; v2"], []]]),
)
def test_a_feed_reads_back_equal_in_any_dialect(
    days, form, delimiter, encoding, ending, quoting, blank, title
):
    days = [date(2024, 1, 31), *days]
    rows = [[f"00{k}", "Zürich, 2", day.strftime(form), blank, ""] for k, day in enumerate(days)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([*title, ["Subject ID", " SITE", "randomized-on", "EventOn", ""], *rows, []])
    assert read_feed(text.getvalue().encode(encoding), "f.csv", Layout(), None).records == {
        f"00{k}": {"site": "Zürich, 2", "randomized_on": day.isoformat()}
        for k, day in enumerate(days)
    }


def test_an_order_that_no_date_settles_is_never_guessed():
    text = "subject_id,randomized_on\nS1,01/02/2024\n"
    with pytest.raises(InputError, match=r"row 2, randomized_on: .* --date-order"):
        read(text)
    assert read(text, date_order="dmy")["S1"]["randomized_on"] == "2024-02-01"
    assert read(text, date_order="mdy")["S1"]["randomized_on"] == "2024-01-02"


def test_mixed_orders_are_refused():
    with pytest.raises(InputError, match=r"row 3, .* month first, but 31/01/2024 in row 2"):
        read("subject_id,randomized_on\nS1,31/01/2024\nS2,01/31/2024\n")


def test_an_excel_serial_is_read_but_a_sas_day_count_is_refused():
    assert read("subject_id,randomized_on\nS1,45322\n")["S1"]["randomized_on"] == "2024-01-31"
    with pytest.raises(InputError, match="23406 is not a whole, real date"):
        read("subject_id,randomized_on\nS1,23406\n")


def test_a_stratum_must_be_there_for_every_randomized_subject():
    with pytest.raises(InputError, match="row 2, region: is blank"):
        read("subject_id,randomized_on,region\nS1,2024-01-01,\n", strata=("region",))
    with pytest.raises(InputError, match="row 1, region: the header has no such column"):
        read("subject_id,randomized_on\nS1,2024-01-01\n", strata=("region",))
