"""Moving columns and large values to and from Postgres with COPY."""

import io
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

import pyarrow as pa
from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.backends.utils import CursorWrapper
from pyarrow import csv

_BUFFER = 1 << 20
# COPY's binary format: a signature, flags and an empty extension; then for each row its count of
# fields and each field after its length; then a count of -1.
_HEADER = b"PGCOPY\n\xff\r\n\0" + struct.pack("!ii", 0, 0)
_TRAILER = struct.pack("!h", -1)
_LENGTHS = struct.calcsize("!hi")
# A large value arrives far sooner in slices than in one message. An empty one is one slice.
_SLICE = 1 << 18
_SLICES = f"""
    SELECT substr(value, generate_series(1, greatest(length(value), 1), {_SLICE}), {_SLICE})
    FROM (QUERY) AS whole (value)
"""


class _Messages(list[bytes]):
    """Postgres sends a COPY row by row: the header with the first, and the trailer by itself."""

    write = list.append


def to_csv(table: pa.Table) -> bytes:
    sink = io.BytesIO()
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False, batch_size=16_384))
    return sink.getvalue()


def write_csv(destination: str, rows: bytes) -> None:
    """Append rows made by `to_csv`. `destination` is SQL: a table and its columns."""
    _copy(f"COPY {destination} FROM STDIN (FORMAT csv)", (), io.BytesIO(rows))


def read_table(query: str, params: Sequence[Any], types: Mapping[str, pa.DataType]) -> pa.Table:
    """The result of a query as columns with these names and types. Empty text becomes null."""
    rows = io.BytesIO()
    _copy(f"COPY ({query}) TO STDOUT (FORMAT csv)", params, rows)
    if not rows.tell():
        return pa.schema(types).empty_table()
    return csv.read_csv(
        pa.BufferReader(rows.getbuffer()),
        csv.ReadOptions(
            column_names=list(types), use_threads=False, block_size=block_size(rows.tell())
        ),
        csv.ParseOptions(newlines_in_values=True),
        csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True),
    )


def block_size(length: int) -> int:
    """For Arrow's parsers, which set aside a whole block however short the text is."""
    return min(length + 1, 16 * _BUFFER)


def write_binary_row(destination: str, fields: Sequence[bytes]) -> None:
    """Append one row whose fields are in Postgres's binary form, which spares escaping them."""
    parts = [_HEADER, struct.pack("!h", len(fields))]
    for field in fields:
        parts += [struct.pack("!i", len(field)), field]
    row = io.BytesIO(b"".join([*parts, _TRAILER]))
    _copy(f"COPY {destination} FROM STDIN (FORMAT binary)", (), row)


def read_bytes(query: str, params: Sequence[Any]) -> bytes | None:
    """The one bytea value that a query selects, or None if it selects no row."""
    messages = _Messages()
    _copy(f"COPY ({_SLICES.replace('QUERY', query)}) TO STDOUT (FORMAT binary)", params, messages)
    rows = [memoryview(row) for row in messages[:-1]]
    if not rows:
        return None
    rows[0] = rows[0][len(_HEADER) :]
    return b"".join(row[_LENGTHS:] for row in rows)


@contextmanager
def cursor_aside() -> Iterator[CursorWrapper]:
    """On a connection of its own, whose writes are seen at once, and not at the caller's commit."""
    with (
        closing(connections.create_connection(DEFAULT_DB_ALIAS)) as aside,
        aside.cursor() as cursor,
    ):
        yield cursor


def _copy(statement: str, params: Sequence[Any], file: io.BytesIO | _Messages) -> None:
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.copy_expert(cursor.mogrify(statement, params or None).decode(), file, _BUFFER)
