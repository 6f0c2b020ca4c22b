"""Reading stored transactions as the columns that strategies work on."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from django.db.models import QuerySet
from numpy.typing import NDArray
from pyarrow import json as arrow_json

from labeling.models import Transaction, Workspace
from labeling.services import bulk
from strategies.arrays import Keys, Times
from strategies.days import DAY, to_datetime
from strategies.transactions import MISSING, Transactions, finite_numbers, keys_of

#: Postgres packs a time as the microseconds since the year 2000.
POSTGRES_EPOCH = 10_957 * DAY

_SAMPLE = 1_000
_PART = 10_000
_FEW_DAYS = 64
_BARE = np.dtype([("id", ">i8"), ("time", ">i8"), ("card", ">i8"), ("amount", ">f8")])
_PACK = """
    SELECT string_agg(
        int8send(id) || timestamptz_send(time) || int8send(card) || float8send({amount}), ''
    )
    FROM ({query}) AS rows HAVING count(*) > 0
"""


@dataclass(frozen=True)
class Columns:
    """The entities and attributes that can be features."""

    entities: list[str]
    numbers: list[str]
    categories: list[str]

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        kinds = sorted(
            each for each in workspace.attributes.items() if each[0] not in workspace.kept_out
        )
        return cls(
            entities=list(workspace.entities),
            numbers=[name for name, kind in kinds if kind == "number"],
            categories=[name for name, kind in kinds if kind == "category"],
        )

    @property
    def types(self) -> dict[str, pa.DataType]:
        """The fields of a transaction that are read."""
        named = [entity for entity in self.entities if entity != "card"]
        return {
            "id": pa.int64(),
            "time": pa.timestamp("us", "UTC"),
            "card": pa.int64(),
            "amount": pa.float64(),
            **dict.fromkeys(["currency", *named], pa.string()),
            **({"attributes": pa.large_string()} if self.numbers or self.categories else {}),
        }


def read(workspace: Workspace, rows: QuerySet[Transaction], columns: Columns) -> Transactions:
    """The same table as `Transactions.from_frame` makes of the file that the rows came from."""
    query, params = rows.values(*columns.types).query.sql_with_params()
    return read_query(workspace, query, params, columns)


def read_query(
    workspace: Workspace, query: str, params: Sequence[Any], columns: Columns
) -> Transactions:
    """`query` is SQL that selects at least the fields in `columns.types`, by those names."""
    types = columns.types
    table = bulk.read_table(f"SELECT {', '.join(types)} FROM ({query}) AS rows", params, types)
    table = table.sort_by([("time", "ascending"), ("id", "ascending")])
    time = table["time"].cast(pa.int64()).to_numpy()
    card = table["card"].to_numpy()
    attributes = unpack_attributes(table, columns)
    return Transactions(
        id=table["id"].to_numpy(),
        time=time,
        local_time=local_times(time, workspace.zone),
        card=card,
        amount=table["amount"].to_numpy(),
        currency=_keys(table["currency"]),
        entities={
            name: np.where(card > 0, card, MISSING) if name == "card" else _keys(table[name])
            for name in columns.entities
        },
        numbers={name: finite_numbers(attributes[name].to_numpy()) for name in columns.numbers},
        categories={name: _keys(attributes[name]) for name in columns.categories},
    )


def read_bare(rows: QuerySet[Transaction], *, amounts: bool = True) -> NDArray[np.void]:
    """Each one's id, time, card and amount, in no order. As one value they come the soonest.

    Without `amounts`, each is 1.
    """
    query, params = rows.order_by().values(*_BARE.names or ()).query.sql_with_params()
    query = _PACK.format(query=query, amount="amount::float8" if amounts else "1")
    packed = np.frombuffer(bulk.read_bytes(query, params) or b"", _BARE)
    bare = packed.astype(_BARE.newbyteorder("="))
    bare["time"] += POSTGRES_EPOCH
    return bare


def sample(workspace: Workspace) -> Transactions:
    first = workspace.transactions.order_by("time")[:_SAMPLE]
    return read(workspace, first, Columns.of(workspace))


def unpack_attributes(table: pa.Table, columns: Columns) -> pa.Table:
    schema = pa.schema(
        dict.fromkeys(columns.numbers, pa.float64())
        | dict.fromkeys(columns.categories, pa.string())
    )
    if not (len(schema) and len(table)):
        return schema.empty_table()
    lines = "\n".join(table["attributes"].to_pylist()).encode()
    try:
        return arrow_json.read_json(
            pa.BufferReader(lines),
            arrow_json.ReadOptions(use_threads=False, block_size=bulk.block_size(len(lines))),
            arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
    except pa.ArrowInvalid:
        return _unpack_mixed(table["attributes"], columns)


def _unpack_mixed(attributes: pa.ChunkedArray, columns: Columns) -> pa.Table:
    """Rows stay as they were stored when an attribute changes its kind, so both kinds are read."""
    decode = json.JSONDecoder(parse_int=str, parse_float=str).decode
    schema = pa.schema(dict.fromkeys([*columns.numbers, *columns.categories], pa.string()))
    parts = (attributes[start : start + _PART] for start in range(0, len(attributes), _PART))
    texts = pa.concat_tables(
        pa.Table.from_pylist(list(map(decode, part.to_pylist())), schema) for part in parts
    )
    numbers = {
        name: pa.array(pd.to_numeric(texts[name].to_pandas(), errors="coerce"), pa.float64())
        for name in columns.numbers
    }
    return pa.table(numbers | {name: texts[name] for name in columns.categories})


def local_times(times: Times, zone: ZoneInfo) -> Times:
    """What the zone's wall clock showed at these times."""
    span = range(times.min() // DAY, times.max() // DAY + 2) if len(times) else range(0)
    if len(span) <= _FEW_DAYS and len(offsets := {_offset(zone, day) for day in span}) == 1:
        return times + offsets.pop()
    utc = pd.DatetimeIndex(times.view("datetime64[us]"), tz="UTC")
    return utc.tz_convert(zone).tz_localize(None).asi8


@lru_cache(maxsize=4096)
def _offset(zone: ZoneInfo, day: int) -> int:
    """In microseconds, as this day starts in UTC."""
    offset = to_datetime(day * DAY).astimezone(zone).utcoffset() or timedelta()
    return offset // timedelta(microseconds=1)


@lru_cache(maxsize=65_536)
def key_of(text: str) -> int:
    return int(keys_of(np.array([text], object), np.array([0 if text else -1]))[0])


def _keys(texts: pa.ChunkedArray) -> Keys:
    encoded = texts.combine_chunks().dictionary_encode()
    distinct = encoded.dictionary.to_numpy(zero_copy_only=False)
    return keys_of(distinct, encoded.indices.fill_null(-1).to_numpy())
