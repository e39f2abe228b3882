"""Parquet, with the `parquet` extra."""

import io
from typing import Any

from trialwatch import size_limits
from trialwatch.errors import InputError
from trialwatch.feeds.parsing.formats.sheet import Sheet


def read(content: bytes, file: str) -> Sheet:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"{file}: is Parquet, which needs Trialwatch's `parquet` extra.") from None
    described = parquet.read_metadata(io.BytesIO(content))
    size_limits.check_shape(file, described.num_rows, described.num_rows * described.num_columns)
    groups = map(described.row_group, range(described.num_row_groups))
    size_limits.check_bytes(file, sum(group.total_byte_size for group in groups), unpacked=True)
    # Kept as dictionaries, a long text that every row repeats is in memory once.
    names = [described.schema.column(k).path for k in range(described.num_columns)]
    table = parquet.ParquetFile(io.BytesIO(content), read_dictionary=names).read()
    return Sheet.of_columns({name: _values(table[name]) for name in table.column_names})


def _values(column: Any) -> list[object]:
    values: list[object] = []
    for chunk in column.chunks:
        if hasattr(chunk, "dictionary"):
            known = chunk.dictionary.to_pylist()
            values += [None if k is None else known[k] for k in chunk.indices.to_pylist()]
        else:
            values += chunk.to_pylist()
    return values
