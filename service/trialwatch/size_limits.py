"""The limits on the size of a delivered file. Each is checked before the memory is taken."""

from trialwatch.errors import InputError

FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 300 * 2**20
ROWS = 1_000_000
CELLS = 20_000_000


def check_bytes(file: str, size: int, *, unpacked: bool = False) -> None:
    most = UNPACKED_BYTES if unpacked else FILE_BYTES
    if size > most:
        when = " when unpacked" if unpacked else ""
        raise InputError(f"{file}: is larger than the limit of {most // 2**20} MB{when}.")


def check_shape(file: str, rows: int, cells: int) -> None:
    if rows > ROWS:
        raise InputError(f"{file}: has more than the limit of {ROWS:,} rows.")
    if cells > CELLS:
        raise InputError(f"{file}: has more than the limit of {CELLS:,} cells. Leave out columns.")
