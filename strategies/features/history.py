"""Each transaction's past: the earlier rows of the same card, merchant, account or device."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Keys, Rows, Times
from strategies.days import DAY
from strategies.kernels import kernel, step
from strategies.transactions import MISSING, Transactions

#: A feature looks at no more earlier rows than this, so one transaction is scored in bounded time.
MAX_HISTORY = 1_000

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
#: In a table that is nearly empty, the processor guesses right that a stranger's slot is free.
_FEWEST_SLOTS = 1 << 14


@dataclass(frozen=True, eq=False)
class History:
    """The rows of some transactions' entities, grouped by entity.

    For the i-th row asked about, `order[first[i]:at[i]]` are its earlier rows, oldest first, and
    `order[at[i]]` is the row itself. Both are -1 where the entity is missing.
    """

    order: Rows
    #: The time of each row of `order`.
    time: Times
    #: Where each entity's run begins in `order`, and where the last one ends.
    starts: Rows
    at: Rows
    #: In microseconds. A row that is this much older, or more, is out of sight.
    horizon: int

    @classmethod
    def of(cls, transactions: Transactions, entity: str, rows: Rows, horizon_days: int) -> Self:
        rows, horizon = np.asarray(rows, np.intp), horizon_days * DAY
        begin = end = 0
        if len(rows):
            oldest, end = int(rows.min()), int(rows.max()) + 1
            if oldest < 0 or end > len(transactions):
                raise IndexError(f"Rows must lie between 0 and {len(transactions) - 1}.")
            since = transactions.time[oldest] - horizon
            begin = int(np.searchsorted(transactions.time[:oldest], since, side="right"))
        keys = read_only(transactions.entities[entity][begin:end], np.int64)
        time = read_only(transactions.time[begin:end], np.int64)
        table = np.zeros(max(1 << (2 * len(rows)).bit_length(), _FEWEST_SLOTS), np.uint32)
        order, times, starts, at = _group(keys, time, read_only(rows, np.intp), begin, table)
        return cls(order, times, starts, at, horizon)

    @cached_property
    def first(self) -> Rows:
        return _first(self.time, self.starts, self.horizon, self.at)


def read_only(values: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """One type of array whatever the source, since a kernel is compiled anew for each type."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


@step
def _find(table: NDArray[np.uint32], known: Keys, key: int) -> np.uint64:
    """The slot of an open-addressed table that holds the key's code, or the free one for it."""
    mask = np.uint64(len(table) - 1)
    slot = (np.uint64(key) * _GOLDEN >> np.uint64(32)) & mask
    while table[slot] and known[table[slot]] != key:
        slot = (slot + np.uint64(1)) & mask
    return slot


@kernel
def _group(
    keys: Keys, time: Times, rows: Rows, begin: int, table: NDArray[np.uint32]
) -> tuple[Rows, Times, Rows, Rows]:
    """A counting sort of the entities that `rows` name. Their codes count from 1."""
    known, groups = np.empty(len(rows) + 1, np.int64), 0
    for row in rows:
        key = keys[row - begin]
        slot = _find(table, known, key)
        if key != MISSING and not table[slot]:
            groups += 1
            table[slot], known[groups] = groups, key
    # Only the rows that belong are written down, so memory beyond them is never touched.
    members, codes = np.empty(len(keys), np.uint32), np.empty(len(keys), np.uint32)
    sizes, total = np.zeros(groups + 2, np.int64), 0
    for i in range(len(keys)):
        code = table[_find(table, known, keys[i])]
        if code:
            members[total], codes[total] = i, code
            sizes[code + 1] += 1
            total += 1
    starts = np.cumsum(sizes)
    order, times = np.empty(total, np.int64), np.empty(total, np.int64)
    places = codes  # Each code has been read by the time that its place is known.
    for k in range(total):
        place = starts[codes[k]]
        order[place], times[place] = begin + members[k], time[members[k]]
        starts[codes[k]] = place + 1
        places[k] = place
    return order, times, starts[:-1], _places_of(rows - begin, members[:total], places)


@kernel
def _places_of(rows: Rows, members: NDArray[np.uint32], places: NDArray[np.uint32]) -> Rows:
    """Each row's place, or -1 if it is no member. Most rows are the member after the last."""
    at, k = np.full(len(rows), -1, np.int64), 0
    for i in range(len(rows)):
        if k == len(members) or members[k] != rows[i]:
            k = np.searchsorted(members, rows[i])
        if k < len(members) and members[k] == rows[i]:
            at[i] = places[k]
            k += 1
    return at


@kernel
def _first(time: Times, starts: Rows, horizon: int, at: Rows) -> Rows:
    oldest = np.empty(len(time), np.int32)
    for group in range(len(starts) - 1):
        k = starts[group]
        for place in range(starts[group], starts[group + 1]):
            while k < place and (place - k > MAX_HISTORY or time[place] - time[k] >= horizon):
                k += 1
            oldest[place] = k
    first = np.empty(len(at), np.int64)
    for i in range(len(at)):
        first[i] = oldest[at[i]] if at[i] >= 0 else -1
    return first
