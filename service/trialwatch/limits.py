"""What is too large to be a feed. Each is checked before the memory for it is taken."""

from trialwatch.errors import InputError

FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 300 * 2**20
ROWS = 1_000_000
CELLS = 20_000_000


def check_bytes(file: str, size: int, *, unpacked: bool = False) -> None:
    if size > (most := UNPACKED_BYTES if unpacked else FILE_BYTES):
        when = " when unpacked" * unpacked
        raise InputError(f"{file}: is larger than the limit of {most // 2**20} MB{when}.")


def check_shape(file: str, rows: int, cells: int) -> None:
    if rows > ROWS:
        raise InputError(f"{file}: has more than the limit of {ROWS:,} rows.")
    if cells > CELLS:
        raise InputError(f"{file}: has more than the limit of {CELLS:,} cells. Leave out columns.")
