from datetime import date

import pytest

from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, read_feed
from trialwatch.feeds.parsing.file_problems import FileProblems
from trialwatch.feeds.parsing.file_table import FileTable
from trialwatch.feeds.parsing.values import read_numbers
from trialwatch.protocol.feed import ReadingOptions


def read(text, strata=(), **reading):
    files = [(text if isinstance(text, bytes) else text.encode(), "f.csv")]
    return read_feed(
        files, FeedLayout(strata, reading=ReadingOptions(**reading)), date(2024, 6, 20)
    ).records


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


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["31-Jan-24"], "2024-01-31"),
        (["1/2/24", "1/31/24"], "2024-01-02"),
        (["28.08.88"], "1988-08-28"),
    ],
)
def test_a_year_of_two_digits_is_read_where_only_one_reading_fits(cells, first):
    rows = "".join(f"S{k},{cell}\n" for k, cell in enumerate(cells))
    assert read(f"subject_id,randomized_on\n{rows}")["S0"]["randomized_on"] == first


def test_a_year_of_two_digits_that_could_be_first_is_not_guessed():
    with pytest.raises(InputError, match="could have the day or the year first"):
        read("subject_id,randomized_on\nS1,23/01/22\n")


@pytest.mark.parametrize(
    ("cell", "rule", "day"),
    [
        ("2024-03", "first", "2024-03-10"),  # not before randomization
        ("UNAPR2024", "middle", "2024-04-15"),
        ("04/2024", "last", "2024-04-30"),
        ("2024-04-UN", "first", "2024-04-01"),
        ("2024", "last", "2024-06-20"),  # not after the extract
    ],
)
def test_a_partial_date_needs_a_rule(cell, rule, day):
    text = f"subject_id,randomized_on,event_on\nS1,2024-03-10,{cell}\n"
    with pytest.raises(InputError, match=r"row 2, event_on: .* set partial_dates"):
        read(text)
    assert read(text, partial_dates=rule)["S1"]["event_on"] == day


def test_another_code_page_is_read_when_it_is_named():
    text = "subject_id,randomized_on,site\nS1,2024-01-01,Łódź\n"
    assert read(text.encode("cp1250"), encoding="cp1250")["S1"]["site"] == "Łódź"


@pytest.mark.parametrize(
    "site",
    [
        "Москва".encode("cp1251"),
        "北京医院".encode("gbk"),
        "クリニック".encode("cp932"),
        b"Z\xc3\xbcrich \xe9",
    ],
)
def test_text_that_is_surely_not_western_is_not_read_as_if_it_were(site):
    with pytest.raises(InputError, match="--encoding"):
        read(b"subject_id,randomized_on,site\nS1,2024-01-01," + site)


def test_spellings_of_one_stratum_are_one_stratum_and_na_can_be_a_region():
    rows = enumerate(["EU", "eu", "EU ", "NA"])
    text = "subject_id,randomized_on,region\n" + "".join(f"{k},2024-01-01,{r}\n" for k, r in rows)
    with pytest.raises(InputError, match=r"row 5, region: is blank.* leave it out of empty"):
        read(text, ("region",))
    assert [r["region"] for r in read(text, ("region",), empty=["."]).values()] == [
        *["EU"] * 3,
        "NA",
    ]


def test_every_problem_of_a_file_is_reported_at_once():
    rows = [
        "S1,2024-03-02,2024-02-04,x",
        "S1,2024-03-02,,x",
        "S3,soon,,x",
        "S4",
        "S5,2025-01-01,,x",
    ]
    with pytest.raises(InputError) as refusal:
        read("\n".join(["subject_id,randomized_on,event_on,arm", *rows]))
    places = [
        line.partition(":")[0].removeprefix("f.csv, ") for line in str(refusal.value).split("\n")
    ]
    assert places == [
        *["row 1, arm", "row 2, event_on", "row 3, subject_id", "row 4, randomized_on", "row 5"],
        "row 6, randomized_on",
    ]


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,5", "1,234", "-0,25"], [1.5, 1.234, -0.25]),
        (["1,234.5", "1,234", "2e-3"], [1234.5, 1234, 0.002]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234", "7"], [1.234, 7]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1,234", "7"], None),
    ],
)
def test_the_decimal_mark_is_settled_by_the_whole_column_or_not_at_all(cells, numbers):
    text = "subject_id;x\n" + "".join(f"S{k};{cell}\n" for k, cell in enumerate(cells))
    table = FileTable.read((text.encode(), "f.csv"), ReadingOptions(), FileProblems())
    found = read_numbers(table, "x", table.column("x"))
    if numbers:
        assert [*map(float, found)] == numbers
    else:
        with pytest.raises(InputError, match=r"row 2, x: could have a decimal comma"):
            table.problems.raise_if_any()
