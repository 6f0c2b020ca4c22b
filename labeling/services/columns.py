"""Reading stored transactions as the columns that strategies work on."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from django.db.models import QuerySet
from pyarrow import json

from labeling.models import Transaction, Workspace
from labeling.services import bulk
from strategies.transactions import MISSING, Transactions, finite_numbers, text_keys

_SAMPLE = 1_000


@dataclass(frozen=True)
class Columns:
    """The entities and attributes that can be features."""

    entities: list[str]
    numbers: list[str]
    categories: list[str]

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        kinds = sorted(workspace.attributes.items())
        return cls(
            entities=list(workspace.entities),
            numbers=[name for name, kind in kinds if kind == "number"],
            categories=[name for name, kind in kinds if kind == "category"],
        )


def read(workspace: Workspace, rows: QuerySet[Transaction], columns: Columns) -> Transactions:
    """The same table as `Transactions.from_frame` makes of the file that the rows came from."""
    named = [entity for entity in columns.entities if entity != "card"]
    types = {
        "id": pa.int64(),
        "time": pa.timestamp("us", "UTC"),
        "card": pa.int64(),
        "amount": pa.float64(),
        **dict.fromkeys(["currency", *named], pa.string()),
    }
    if columns.numbers or columns.categories:
        types["attributes"] = pa.large_string()
    table = bulk.read_table(*rows.values_list(*types).query.sql_with_params(), types)
    table = table.sort_by([("time", "ascending"), ("id", "ascending")])
    time = table["time"].cast(pa.int64()).to_numpy()
    card = table["card"].to_numpy()
    attributes = unpack_attributes(table, columns)
    utc = pd.DatetimeIndex(time.view("datetime64[us]"), tz="UTC")
    return Transactions(
        id=table["id"].to_numpy(),
        time=time,
        local_time=utc.tz_convert(workspace.zone).tz_localize(None).asi8,
        card=card,
        amount=table["amount"].to_numpy(),
        currency=text_keys(table["currency"].to_pandas()),
        entities={
            name: text_keys(table[name].to_pandas())
            if name in named
            else np.where(card > 0, card, MISSING)
            for name in columns.entities
        },
        numbers={name: finite_numbers(attributes[name].to_numpy()) for name in columns.numbers},
        categories={name: text_keys(attributes[name].to_pandas()) for name in columns.categories},
    )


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
    return json.read_json(
        io.BytesIO("\n".join(table["attributes"].to_pylist()).encode()),
        json.ReadOptions(use_threads=False, block_size=1 << 24),
        json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
    )
