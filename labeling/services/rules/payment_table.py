"""Any number of stored payments, with only the columns that some rules name."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from django.db.models import F, Func, QuerySet, TextField, Value
from django.db.models.expressions import RawSQL
from pyarrow import compute as pc

from labeling.models import Transaction, Workspace
from labeling.models.among import Among
from labeling.services import bulk, prepared
from labeling.services.store import blocks, columns
from strategies.arrays import Floats, Keys
from strategies.lookup import are_among
from strategies.screening import Rule, fields

_ALWAYS = {
    "id": pa.int64(),
    "time": pa.timestamp("us", "UTC"),
    "card": pa.int64(),
    "amount": pa.float64(),
}
#: A sum is in one currency, and leaves out what was declined.
_FOR_SUMS = ("currency", "status")
#: For up to this many payments, each card's history is read by itself.
_FEW = 20_000
_AROUND = """
    ARRAY(
        SELECT id FROM (SELECT card_id AS card, min(time) AS first, max(time) AS last
                        FROM labeling_transaction WHERE id = ANY(%s::bigint[]) GROUP BY 1) AS span,
        LATERAL (SELECT id FROM labeling_transaction
                 WHERE card_id = card AND time BETWEEN first - %s AND last OFFSET 0) AS own
    )
"""


class PaymentTable:
    """It is read in the same way as `store.recent.Recent`."""

    def __init__(
        self, table: pa.Table, asked: pa.ChunkedArray, attributes: dict[str, str], zone: ZoneInfo
    ) -> None:
        self._table, self._attributes = table, attributes
        self.id, self.card, self.amount = (table[n].to_numpy() for n in ("id", "card", "amount"))
        self.time = table["time"].cast(pa.int64()).to_numpy()
        self.local_time = columns.local_times(self.time, zone)
        self.declined = np.zeros(len(table), bool)
        if "status" in table.column_names:
            declined = pc.not_equal(table["status"], Transaction.Status.APPROVED.value)
            self.declined = declined.fill_null(False).to_numpy()
        self.wanted = (
            are_among(self.id, asked.to_numpy())
            if len(asked) < len(table)
            else np.ones(len(table), bool)
        )

    @classmethod
    def read(
        cls, workspace: Workspace, rules: Sequence[Rule], asked: QuerySet[Transaction]
    ) -> Self:
        named = {condition.field for rule in rules for condition in rule.when}
        names = sorted({name for field in named if (name := fields.attribute(field))})
        # An attribute's own name could be a role's.
        attributes = {name: f"attribute{n}" for n, name in enumerate(names)}
        windows = [window for window in map(fields.window, named) if window]
        sums_reach = max((window.span for window in windows if window.is_sum), default=0)
        for_sums = _FOR_SUMS if sums_reach else ()
        texts = {*named.intersection(fields.TEXT_ROLES - _ALWAYS.keys()), *for_sums}
        table = own = _read(asked, texts, attributes)
        # Counts often reach further back than sums, and need no text.
        reaches = {max(rule.reach for rule in rules): ()} | {sums_reach: for_sums}
        for reach in sorted(filter(None, reaches)) if len(own) else ():
            history = _earlier(workspace, asked, own, reach, reaches[reach])
            history = history.filter(pc.invert(pc.is_in(history["id"], table["id"])))
            table = pa.concat_tables([table, history], promote_options="default")
        time, pk = table["time"].cast(pa.int64()).to_numpy(), table["id"].to_numpy()
        by_id = np.argsort(pk, kind="stable")
        table = table.take(by_id[np.argsort(time[by_id], kind="stable")])
        return cls(table, own["id"], attributes, workspace.zone)

    def role(self, name: str) -> pd.Series:
        return self._table[name].to_pandas()

    def attribute(self, name: str) -> pd.Series:
        return self.role(self._attributes[name])

    def number(self, name: str) -> Floats:
        codes, distinct = pd.factorize(self.attribute(name))
        return np.append(pd.to_numeric(distinct.to_numpy(object), errors="coerce"), np.nan)[codes]


def _earlier(
    workspace: Workspace,
    asked: QuerySet[Transaction],
    own: pa.Table,
    reach: int,
    texts: Collection[str],
) -> pa.Table:
    """The other payments that the rules' windows can hold, and perhaps more."""
    back, ids = timedelta(microseconds=reach), own["id"].to_numpy()
    if len(own) <= _FEW:
        around = RawSQL(_AROUND, [prepared.array(ids), back])
        return _read(Transaction.objects.filter(Among("pk", around)), texts, {})
    span = pc.min_max(own["time"]).as_py()
    first, last = (
        time.astimezone(workspace.zone).date() for time in (span["min"] - back, span["min"])
    )
    stored = [] if texts else _stored_days(workspace, first, last, own["card"].to_numpy())
    since = workspace.start_of(last) if stored else span["min"] - back
    rows = workspace.transactions.filter(
        card__in=asked.values("card"), time__range=(since, span["max"])
    )
    if np.ptp(ids) < len(ids):
        rows = rows.exclude(pk__range=(int(ids.min()), int(ids.max())))
    return pa.concat_tables([*stored, _read(rows, texts, {})])


def _stored_days(workspace: Workspace, first: date, until: date, cards: Keys) -> list[pa.Table]:
    """These cards' payments on each day, if rounds have stored all of those days."""
    found = []
    for day in workspace.days.filter(date__gte=first, date__lt=until, count__gt=0):
        if (whole := blocks.stored_columns(workspace, day)) is None:
            return []
        theirs = are_among(whole.card, cards)
        found.append(_bare({name: getattr(whole, name)[theirs] for name in _ALWAYS}))
    return found


def _bare(values: Any) -> pa.Table:
    return pa.table({name: pa.array(values[name].copy(), kind) for name, kind in _ALWAYS.items()})


def _read(
    rows: QuerySet[Transaction], texts: Collection[str], attributes: Mapping[str, str]
) -> pa.Table:
    if not (texts or attributes):
        return _bare(columns.read_bare(rows))
    types = _ALWAYS | dict.fromkeys(sorted(texts), pa.string())
    # Django's own look-up would take a name of digits for a position in an array.
    extracts = {
        column: Func(
            F("attributes"),
            Value(name),
            function="jsonb_extract_path_text",
            output_field=TextField(),
        )
        for name, column in attributes.items()
    }
    query, params = rows.order_by().values(*types, **extracts).query.sql_with_params()
    return bulk.read_table(query, params, types | dict.fromkeys(extracts, pa.string()))
