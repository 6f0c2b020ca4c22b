"""Having Postgres leave out the payments that cannot meet a rule, so that few need be read.

`strategies.screening` alone decides what matches. Each test here passes all that would, and may
pass more. A condition that has no such test passes everything.
"""

import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import BooleanField, Count, F, Max, Min, QuerySet
from django.db.models.expressions import RawSQL
from numpy.typing import NDArray

from labeling.models import Transaction, Workspace
from labeling.services import bulk, prepared
from labeling.services.rules import values
from labeling.services.store import columns
from strategies.screening import Condition, Rule, fields
from strategies.screening.rules import ORDERINGS, SEARCHES, as_text

#: SQL, and its parameters.
_Sql = tuple[str, list[Any]]
_Times = tuple[datetime, datetime]

_LISTED = """
    SELECT {} FROM labeling_listentry
    WHERE list_id = (SELECT id FROM labeling_valuelist WHERE workspace_id = %s AND name = %s)
"""
_RULED_OUT = """
    SELECT string_agg(int8send(transaction_id), '') FROM labeling_score
    WHERE transaction_id BETWEEN %s AND %s AND NOT risk {} %s HAVING count(*) > 0
"""
#: A window is cut into this many bins, and so touches one more.
_BINS = 4
#: With more ids than this between one payment and the next, most of those scores are others'.
_SPARSEST = 20


def candidates(workspace: Workspace, rule: Rule, times: _Times) -> QuerySet[Transaction]:
    """Of the payments between these times. `rule` is as it is stored."""
    conditions = values.for_matching(workspace, rule).when
    tests = [test for each in conditions if (test := _test(workspace, each, times))]
    asked = (RawSQL(sql, given, BooleanField()) for sql, given in tests)
    return workspace.transactions.filter(*asked, time__range=times)


def _test(workspace: Workspace, condition: Condition, times: _Times) -> _Sql | None:
    field, name = condition.field, fields.attribute(condition.field)
    if window := fields.window(field):
        return _busy(workspace, condition, window, times)
    if condition.op in ORDERINGS:
        return _compared(workspace, condition, times)
    if field == "card":
        return _among_cards(workspace, condition)
    if field in fields.TEXT_ROLES:
        return _with_text(workspace, condition, (field, []))
    if name is not None and workspace.attributes.get(name) != "number":
        return _with_text(workspace, condition, ("(attributes ->> %s::text)", [name]))
    return None


def _compared(workspace: Workspace, condition: Condition, times: _Times) -> _Sql | None:
    field, is_floor, limit = condition.field, ">" in condition.op, float(condition.values[0])
    op, limit = (">=", limit - _room(limit)) if is_floor else ("<=", limit + _room(limit))
    if field == "amount":
        return f"amount {op} %s", [limit]
    if field == "hour":
        return f"date_part('hour', time AT TIME ZONE %s) {op} %s", [workspace.time_zone, limit]
    if field == fields.RISK:
        return _by_risk(workspace, op, limit, times)
    name = fields.attribute(field)
    # A text may still be read as a number.
    value = "attributes -> %s::text"
    return f"({value} {op} to_jsonb(%s) OR jsonb_typeof({value}) <> 'number')", [name, limit, name]


def _by_risk(workspace: Workspace, op: str, limit: float, times: _Times) -> _Sql | None:
    """Of the ids from these payments' first to their last, those that no score rules out."""
    # Asked for the plain id, Postgres would walk the whole table from each end.
    pk, payments = F("id") + 0, workspace.transactions.filter(time__range=times)
    first, last, count = payments.aggregate(a=Min(pk), b=Max(pk), c=Count("*")).values()
    if not count or last - first > _SPARSEST * count:
        return None
    out = bulk.read_bytes(_RULED_OUT.format(op), [first, last, limit]) or b""
    may_pass = np.ones(last - first + 1, bool)
    may_pass[np.frombuffer(out, ">i8") - first] = False
    return _listed(first + np.flatnonzero(may_pass), count)


def _listed(ids: NDArray[np.int64], among: int) -> _Sql | None:
    """A long list would cost more than it saves."""
    return ("id = ANY(%s::bigint[])", [prepared.array(ids)]) if 3 * len(ids) < among else None


def _among_cards(workspace: Workspace, condition: Condition) -> _Sql | None:
    if condition.op == "in list":
        listed = [workspace.pk, as_text(condition.values[0])]
        return f"card_id = ANY(ARRAY({_LISTED.format('key')}))", listed
    if condition.op in ("=", "in"):
        return "card_id = ANY(%s::bigint[])", [list(map(int, condition.values))]
    return None


def _with_text(workspace: Workspace, condition: Condition, column: _Sql) -> _Sql | None:
    (text, given), texts = column, list(map(as_text, condition.values))
    if condition.op in ("=", "in"):
        return f"({text} = ANY(%s) AND NOT ({text} = ''))", [*given, texts, *given]
    if condition.op == "in list":
        # As a test that gives a value, it is hashed once, and never joined row by row.
        listed = f"({text} IN ({_LISTED.format('text')})) IS TRUE"
        return listed, [*given, workspace.pk, texts[0]]
    if condition.op in SEARCHES:
        # Only within ASCII do Postgres and Python agree on case.
        held = f'strpos(lower({text} COLLATE "C"), %s) > 0'
        is_beyond = f"octet_length({text}) > length({text})"
        return f"({held} OR {is_beyond})", [*given, texts[0].casefold(), *given, *given]
    return None


def _busy(
    workspace: Workspace, condition: Condition, window: fields.Window, times: _Times
) -> _Sql | None:
    """The payments that may reach the limit. Bins that share a slot can only let more pass."""
    if condition.op not in (">", ">="):
        return None
    since = times[0] - timedelta(microseconds=window.span)
    payments = workspace.transactions.filter(time__range=(since, times[1]))
    rows = columns.read_bare(payments, amounts=window.is_sum)
    size = 1 << min(len(rows).bit_length() + 3, 24)
    # A card's id is a hash, so its bins can lie in a row from there.
    slots = (rows["card"] + rows["time"] // math.ceil(window.span / _BINS)) & (size - 1)
    sums = np.bincount(slots, np.maximum(rows["amount"], 0), size)
    most = sum(sums[slots - back] for back in range(_BINS + 1))
    limit = float(condition.values[0])
    return _listed(rows["id"][most >= limit - _room(limit)], len(rows))


def _room(limit: float) -> float:
    """Rules compare floats, which may be rounded otherwise than the numbers here."""
    return 1e-9 * (1 + abs(limit))
