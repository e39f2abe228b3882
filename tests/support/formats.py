"""A table of typed values, written in each format by a library other than the one that reads it."""

import csv
import gzip
import io
import json
import tempfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyreadstat

DATE_FORMS = [
    *["%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"],
    *["%m/%d/%Y %I:%M %p", "%d%b%Y", "%d%b%Y:%H:%M:%S", "%d-%b-%Y", "%B %d, %Y", "%d %B %Y"],
    *["%d-%b-%y", "%m/%d/%y", "serial"],
]


def delimited(header, rows, form, delimiter, encoding, ending, quoting, blank, title, trailing):
    def written(value):
        if not isinstance(value, date):
            return blank if value is None else value
        return (value - date(1899, 12, 30)).days if form == "serial" else value.strftime(form)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([*title, *([*map(written, row), *trailing] for row in [header, *rows]), []])
    return text.getvalue().encode(encoding)


def workbook(header, rows, title=(), others=()):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this extract"])
    for name, table in [("Data", [*title, header, *rows]), *others]:
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def objects(header, rows):
    return [{k: v for k, v in zip(header, row, strict=True) if v is not None} for row in rows]


def json_list(header, rows):
    return json.dumps({"subjects": objects(header, rows)}, default=str, indent=1).encode()


def json_lines(header, rows):
    return "".join(json.dumps(each, default=str) + "\n" for each in objects(header, rows)).encode()


def _described(header, rows):
    columns = [
        {"itemOID": name, "name": name, "label": "", "dataType": "string"} for name in header
    ]
    return {"datasetJSONVersion": "1.1.0", "records": len(rows), "columns": columns}


def data_set_json(header, rows):
    return json.dumps(_described(header, rows) | {"rows": rows}, default=str).encode()


def data_set_packed(header, rows):
    lines = (json.dumps(each, default=str) for each in [_described(header, rows), *rows])
    return gzip.compress("\n".join(lines).encode())


def parquet(header, rows):
    columns = {name: [row[k] for row in rows] for k, name in enumerate(header)}
    pyarrow.parquet.write_table(pyarrow.table(columns), file := io.BytesIO())
    return file.getvalue()


def transport(header, rows):
    """With dates as bare day counts, as SAS writes them when no format is attached."""
    table = pd.DataFrame(
        rows, columns=[name.strip().replace(" ", "_").replace("-", "_") for name in header]
    )
    for name in table.columns[table.columns.str.lower().str.endswith("on")]:
        table[name] = (pd.to_datetime(table[name]) - pd.Timestamp("1960-01-01")).dt.days
    with tempfile.TemporaryDirectory() as folder:
        pyreadstat.write_xport(table, path := Path(folder) / "t.xpt")
        return path.read_bytes()


TYPED = [workbook, json_list, json_lines, data_set_json, data_set_packed, parquet, transport]
