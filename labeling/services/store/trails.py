"""The latest payments of merchants, accounts and devices, as far as features read them.

Each process remembers the trails that it has read, and asks Postgres only for what was added since.
Any other change to a day's rows gives the day a new revision, which outdates what is remembered.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from threading import Lock

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from labeling.models import Workspace
from labeling.services import prepared
from labeling.services.store import columns
from strategies import days
from strategies.features import MAX_HISTORY

#: A trail has a row of 64 bits for each of these, and a column for each payment.
ID, TIME, CARD, AMOUNT, CURRENCY, DECLINED = range(_FIELDS := 6)
Payments = NDArray[np.int64]

_MOST_BYTES, _OVERHEAD = 128 << 20, 500
_NO_PAYMENTS = np.empty((_FIELDS, 0), np.int64)

# The entity's index holds all of these columns. Its condition is spelt as the index's is.
_OWN = """
    SELECT id, time, card_id, amount, currency FROM labeling_transaction
    WHERE workspace_id = %(workspace)s AND NOT ({entity} = '') AND {entity} = name
"""
_DECLINED = """
    SELECT 1 FROM labeling_transaction AS own
    WHERE own.workspace_id = %(workspace)s AND NOT (own.status = 'approved')
"""
# The late payments within what is known, on the days that have grown, whatever their time zone.
# Then, of those after it: the wanted span, the latest before that, and the first after it.
# `id + 0` leaves only the small index of the declined payments to use, and a feed that has none is
# not asked about each row.
_NEWS = """
    WITH days AS MATERIALIZED (
        SELECT date, last_id FROM labeling_day
        WHERE workspace_id = %(workspace)s AND date >= DATE '1970-01-01' + %(oldest)s::int
    )
    SELECT place, currency, string_agg(
        int8send(id) || timestamptz_send(time) || int8send(card_id) || float8send(amount::float8)
        || int8send(0) || int8send((({declined} ORDER BY own.time LIMIT 1) IS NOT NULL AND EXISTS (
            {declined} AND own.time = news.time AND own.id + 0 = news.id OFFSET 0
        ))::int), '')
    FROM unnest(%(names)s::text[], %(first)s::timestamptz[], %(last)s::timestamptz[],
                %(since)s::timestamptz[], %(until)s::timestamptz[], %(after)s::bigint[])
         WITH ORDINALITY AS span (name, first, last, since, until, after, place),
    LATERAL (
        {own} AND id > after AND time <= least(until, last)
              AND time >= greatest(since, (SELECT min(date) - 1 FROM days WHERE last_id > after))
        UNION ALL
        {own} AND time >= first AND time > until AND time <= last
        UNION ALL
        ({own} AND time > until AND time < first ORDER BY time DESC, id DESC LIMIT {limit})
        UNION ALL
        ({own} AND time > last AND time <= %(clock)s::timestamptz ORDER BY time, id LIMIT {limit})
    ) AS news
    GROUP BY place, currency
"""


@dataclass(frozen=True, eq=False)
class _Trail:
    """Every payment from `since` to `last` that was stored, which is all that `first` looks at."""

    payments: Payments
    since: int
    first: int
    last: int
    newest_id: int = 0

    def up_to(self, last: int) -> Payments:
        is_whole = self.last <= last
        return self.payments if is_whole else self.payments[:, self.payments[TIME] <= last]


_remembered: LRUCache[Hashable, _Trail] = LRUCache(
    _MOST_BYTES, getsizeof=lambda trail: trail.payments.nbytes + _OVERHEAD
)
_lock = Lock()


def read(
    workspace: Workspace,
    entity: str,
    spans: Mapping[str, tuple[int, int]],
    *,
    horizon: int,
    version: Hashable,
    clock: datetime | None,
) -> list[Payments]:
    """For each name: its payments within its span, and as many as features may read before it and,
    up to the `clock`, after it. The `version` is that of `recent.Recent`.
    """
    keys = [(workspace.pk, version, entity, horizon, name) for name in spans]
    with _lock:
        kept = [_remembered.get(key) for key in keys]
    known = [
        _usable(trail, first, horizon)
        for trail, (first, _) in zip(kept, spans.values(), strict=True)
    ]
    firsts, lasts = zip(*spans.values(), strict=True)
    first, last, since, until = _times(
        firsts, lasts, [each.since for each in known], [each.last for each in known]
    )
    found = _news(entity).rows(
        workspace=workspace.pk,
        names=list(spans),
        clock=clock,
        oldest=min(each.since for each in known) // days.DAY - 1,
        first=first,
        last=last,
        since=since,
        until=until,
        after=prepared.array([trail.newest_id for trail in known]),
    )
    parts = [[trail.up_to(last)] for trail, last in zip(known, lasts, strict=True)]
    for place, currency, packed in found:
        parts[place - 1].append(_unpacked(packed, currency))
    cut = [
        _cut(np.concatenate(own, axis=1), *span, horizon)
        for own, span in zip(parts, spans.values(), strict=True)
    ]
    with _lock:
        for key, (trail, _) in zip(keys, cut, strict=True):
            if trail.payments.nbytes < _MOST_BYTES // 100:
                _remembered[key] = trail
    return [payments for _, payments in cut]


@cache
def _news(entity: str) -> prepared.Statement:
    own = _OWN.format(entity=entity)
    return prepared.Statement(_NEWS.format(own=own, declined=_DECLINED, limit=MAX_HISTORY))


def _usable(trail: _Trail | None, first: int, horizon: int) -> _Trail:
    """One that does not reach back far enough, or that ended too long ago, is as good as none."""
    since = first - horizon
    if trail and trail.first <= first and trail.last >= since:
        return trail
    return _Trail(_NO_PAYMENTS, since=since, first=first, last=since - 1)


def _times(*arrays: Sequence[int]) -> list[str]:
    written = np.datetime_as_string(np.array(arrays, "M8[us]"), timezone="UTC")
    return [prepared.array(each) for each in written.tolist()]


def _unpacked(packed: memoryview, currency: str) -> Payments:
    payments = np.frombuffer(packed, ">i8").reshape(-1, _FIELDS).T.astype(np.int64)
    payments[TIME] += columns.POSTGRES_EPOCH
    payments[CURRENCY] = columns.key_of(currency)
    return payments


def _cut(payments: Payments, first: int, last: int, horizon: int) -> tuple[_Trail, Payments]:
    """What to remember, and what to answer."""
    time = payments[TIME]
    if (time[1:] <= time[:-1]).any():
        payments = payments[:, np.lexsort((payments[ID], time))]
        time = payments[TIME]
    oldest, start, stop = time.searchsorted((first - horizon, first, last + 1))
    is_full = start - oldest >= MAX_HISTORY
    oldest = start - MAX_HISTORY if is_full else oldest
    kept, since = payments[:, oldest:stop], int(time[oldest]) if is_full else first - horizon
    return _Trail(kept, since, first, last, int(kept[ID].max(initial=0))), payments[:, oldest:]
