import csv
import gzip
import io
import tracemalloc
import zipfile
from datetime import date, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import formats
from trialwatch.errors import InputError
from trialwatch.feeds import FeedLayout, read_feed
from trialwatch.protocol.feed import ReadingOptions

NAMES = ["subject_id", "site", "randomized_on", "event_on"]
HEADERS = [NAMES, ["Subject ID", " SITE", "randomized-on", "EventOn"], [*map(str.upper, NAMES)]]
FIRST = ["007", "Zürich, 2", date(2024, 1, 31), date(2024, 3, 29)]  # it settles the order of dates
ROWS = st.lists(
    st.tuples(
        st.text("0123456789AB-", min_size=1, max_size=6),
        st.sampled_from(["01", 'St. Mary\'s "West"', "a;b|c", "São Paulo", "12"]),
        st.dates(date(1990, 1, 1), date(2024, 1, 1)),
        st.none() | st.integers(0, 300),
    ),
    max_size=6,
    unique_by=lambda row: row[0],
).map(
    lambda rows: (
        [FIRST]
        + [
            [f"0{id_}x", site, day, None if n is None else day + timedelta(n)]
            for id_, site, day, n in rows
        ]
    )
)
DIALECTS = st.fixed_dictionaries(
    {
        "form": st.sampled_from(formats.DATE_FORMS),
        "delimiter": st.sampled_from(",;\t|"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "ending": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "blank": st.sampled_from(["", "NA", "N/A", ".", " "]),
        "title": st.sampled_from([[], [["Extract, final; v2"], []], [["sep=;"]]]),
        "trailing": st.sampled_from([[], ["", ""]]),
    }
)


def read(content, **reading):
    return read_feed(
        [(content, "f")], FeedLayout(reading=ReadingOptions(**reading)), date(2025, 1, 1)
    ).records


def stored(rows):
    return {
        id_: {name: str(value) for name, value in zip(NAMES[1:], rest, strict=True) if value}
        for id_, *rest in rows
    }


@settings(max_examples=300)
@given(st.sampled_from(HEADERS), ROWS, DIALECTS)
def test_a_random_feed_reads_back_equal_in_any_dialect(header, rows, dialect):
    assert read(formats.delimited(header, rows, **dialect)) == stored(rows)


@pytest.mark.parametrize("write", formats.TYPED)
@settings(max_examples=12)
@given(header=st.sampled_from(HEADERS), rows=ROWS)
def test_a_random_feed_reads_back_equal_in_any_format(write, header, rows):
    assert read(write(header, rows)) == stored(rows)


@pytest.mark.parametrize("write", [w for w in formats.TYPED if w is not formats.json_lines])
def test_a_file_that_is_cut_short_is_refused(write):
    whole = write(NAMES, [[f"S{k}", "a" * 150, *FIRST[2:]] for k in range(40)])
    for lost in (160, 171, len(whole) // 2):
        with pytest.raises(InputError, match=r"cut short|not valid JSON"):
            read(whole[:-lost])


def test_numbers_as_ids_lose_their_point():
    assert [*read(formats.workbook(NAMES, [[1001, *FIRST[1:]]], title=[["Title"], []]))] == ["1001"]
    assert [*read(b"subject_id,randomized_on\n1001.0,2024-01-01\n")] == ["1001"]


@pytest.mark.parametrize(("cell", "cause"), [("#REF!", "an error"), ("=C2+1", "a formula without")])
def test_a_cell_that_excel_did_not_compute_is_no_empty_cell(cell, cause):
    with pytest.raises(InputError, match=f"row 2, event_on: holds {cause}"):
        read(formats.workbook(NAMES, [[*FIRST[:3], cell]]))
    assert read(formats.workbook([*NAMES, "other"], [[*FIRST[:3], "#N/A", cell]])) == stored(
        [[*FIRST[:3], None]]
    )


def test_of_two_sheets_with_subjects_one_must_be_named():
    book = formats.workbook(NAMES, [FIRST], others=[("Old", [NAMES, ["X", *FIRST[1:]]])])
    with pytest.raises(InputError, match="--sheet"):
        read(book)
    assert [*read(book, sheet="Old")] == ["X"]


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD900000"] = "subject_id", 1
    book.save(file := io.BytesIO())
    return file.getvalue()


def swollen_workbook():
    archive = zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/workbook.xml", "w") as part:
        for _ in range(310):
            part.write(bytes(2**20))
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "limit", "most_megabytes"),
    [
        (lambda: b"subject_id\n" + b"a\n" * 1_100_000, "1,000,000 rows", 20),
        (lambda: b"subject_id" + b"," * 21_000_000, "20,000,000 cells", 120),
        (lambda: b"[" + b"{}," * 1_100_000 + b"{}]", "1,000,000 rows", 20),
        (lambda: gzip.compress(bytes(2**20)) * 5000, "300 MB when unpacked", 330),
        (far_cell, "20,000,000 cells", 20),
        (swollen_workbook, "300 MB when unpacked", 20),
    ],
)
def test_what_is_too_large_is_refused_before_it_is_read(make, limit, most_megabytes):
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=limit):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < most_megabytes * 2**20
    finally:
        tracemalloc.stop()
