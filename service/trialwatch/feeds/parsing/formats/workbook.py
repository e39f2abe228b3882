"""Excel workbooks (.xlsx)."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from trialwatch import size_limits
from trialwatch.errors import InputError
from trialwatch.feeds.parsing.formats.sheet import TITLE_ROWS, IsHeader, Sheet, SheetFault, text_of
from trialwatch.protocol.feed import ReadingOptions

_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
# calamine gives an empty cell for an error, and for a formula that was never computed.
_ERROR = re.compile(rb'<c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"(?:(?!</c>).)*?<v>(?!#N/A)#')
_UNCOMPUTED = re.compile(
    rb'<c (?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>/]*><f[^>]*(?:/>|>[^<]*</f>)'
    rb"(?:<v ?/>|<v></v>)?</c>"
)


def read(content: bytes, file: str, reading: ReadingOptions, is_header: IsHeader) -> Sheet:
    from python_calamine import CalamineWorkbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size_limits.check_bytes(
            file, sum(part.file_size for part in archive.infolist()), unpacked=True
        )
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{file}: is an archive, but no .xlsx workbook. Send the table itself."
            )
        for part in archive.namelist():  # a part that is longer than it says fails here
            with archive.open(part) as stream:
                while stream.read(2**20):
                    pass
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        paths = dict(_sheet_paths(archive))
        if reading.sheet and reading.sheet not in paths:
            raise InputError(f"{file}: has no sheet {reading.sheet!r}. Check the setting sheet.")
        names = [reading.sheet] if reading.sheet else list(paths)
        sheets = {}
        for name in names:
            xml = archive.read(paths[name])
            _check_size(xml, file)
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheets[name] = _sheet([[*map(text_of, row)] for row in rows], xml, is_header)
    tables = [name for name, sheet in sheets.items() if is_header(sheet.header)]
    if len(tables) > 1:
        raise InputError(
            f"{file}: {len(tables)} of its sheets have a table of subjects. "
            "Name one with --sheet, or with sheet in the protocol's [feed] table."
        )
    return sheets[tables[0] if tables else names[0]]


def _sheet_paths(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        (target,) = (targets[value] for key, value in sheet.items() if key.endswith("}id"))
        if "chartsheets/" not in target:
            yield sheet.attrib["name"], posixpath.join("xl", target).lstrip("/")


def _check_size(xml: bytes, file: str) -> None:
    """Refuse a sheet that is too large.

    It is read as a full rectangle, so one stray cell far away can make it huge.
    """
    size_limits.check_shape(file, xml.count(b"<row "), xml.count(b"<c "))
    last_row = 0
    letters = set()
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    width = max(map(_place, letters), default=0) + 1
    size_limits.check_shape(file, last_row, last_row * width)


def _sheet(rows: list[list[str]], xml: bytes, is_header: IsHeader) -> Sheet:
    filled = [(number, row) for number, row in enumerate(rows, start=1) if any(row)] or [(1, [])]
    top = next((k for k, (_, row) in enumerate(filled[:TITLE_ROWS]) if is_header(row)), 0)
    header_row, header = filled[top]
    body = filled[top + 1 :]
    faults = [fault for fault in _faulty_formulas(xml) if fault.row > header_row]
    columns = [*zip(*(row for _, row in body), strict=True)] or [()] * len(header)
    numbers = [number for number, _ in body]
    return Sheet(header_row, header, numbers, columns, faults, is_workbook=True)


def _faulty_formulas(xml: bytes) -> Iterator[SheetFault]:
    for mark, pattern, cause in (
        (b't="e"', _ERROR, "holds an error of Excel's. Mend its formula."),
        (b"<f", _UNCOMPUTED, "holds a formula without its value. Save the file from Excel."),
    ):
        if mark in xml:  # which is much quicker to look for than the pattern
            for cell in pattern.finditer(xml):
                yield SheetFault(int(cell[2]), _place(cell[1]), cause)


def _place(letters: bytes) -> int:
    """Return the place of a column from its letters: 0 for A, and 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
