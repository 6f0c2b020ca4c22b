"""Each day's columns and profiles, made once and then kept in Postgres and in memory."""

import hashlib
import struct
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from labeling.models import Day, DayBlock, Workspace
from labeling.services import bulk, prepared
from labeling.services.store import columns
from labeling.services.store.block_memory import Memory, Tape
from strategies import storage
from strategies.arrays import Matrix, Rows
from strategies.features import Features
from strategies.transactions import Transactions

_READ = "SELECT data FROM labeling_dayblock WHERE day_id = %s AND part = %s AND stamp = %s"
# Blocks are stored uncompressed, so Postgres fetches only the pieces that are asked for.
_PIECES = f"""
    SELECT string_agg(substr(data, at + 1, %s), '' ORDER BY place)
    FROM ({_READ}) AS block, unnest(%s::int[]) WITH ORDINALITY AS piece (at, place)
    HAVING count(*) > 0
"""
_HEADER_BYTES = 200
#: A day of at least so many payments is not read whole for this share of its profiles.
_LARGE_DAY, _FEW = 50_000, 0.05

memory = Memory()


class _Made(NamedTuple):
    """A block as it stood when `last_id` was its day's newest transaction."""

    last_id: int
    block: dict[str, Any]


def stamp_of(*ingredients: object) -> str:
    return hashlib.blake2b(repr(ingredients).encode(), digest_size=16).hexdigest()


def _stamps(basis: str, day: Day) -> tuple[str, str]:
    """A block's stamp in memory, where it can be extended, and its stamp in Postgres."""
    return stamp_of(basis, day.revision), stamp_of(basis, day.version)


def look_back(features: Features) -> timedelta:
    """How far back a day's profiles read: one day over the horizon, as a day can be 23 hours."""
    return timedelta(days=features.horizon_days + 1)


class Blocks:
    """The blocks of a workspace. Whoever uses them holds the lock on its rounds.

    When a day has only grown, its blocks in memory are extended and not made anew.
    """

    def __init__(self, workspace: Workspace, days: Sequence[Day], features: Features) -> None:
        self._workspace = workspace
        self._days = days
        self._dates = [day.date for day in days]
        self._features = features
        self._columns = columns.Columns.of(workspace)
        self._tape = Tape()

    def window(self, days: Sequence[Day]) -> Transactions:
        """The latest days' transactions, which are good until this workspace's next round."""
        place, stamp = ("tape", self._workspace.pk), stamp_of(self._columns)
        self._tape = memory.get(place, stamp) or self._tape
        self._tape.hold(max(days, self.span(days[-1]), key=len), self._read_for_tape)
        memory.put(place, stamp, self._tape, self._tape.size)
        return self._transactions(days)

    def profiles(self, day: Day) -> Matrix:
        span = self.span(day)

        def compute(earlier: _Made | None) -> dict[str, Any]:
            history = self._transactions(span)
            rows = np.arange(len(history) - day.count, len(history))
            # A profile looks only backwards, so those before the first newcomer stand.
            standing = int(np.argmax(history.id[rows] > earlier.last_id)) if earlier else 0
            values = self._features.profile(history, rows[standing:])
            if earlier:
                values = np.concatenate([earlier.block["values"][:standing], values])
            return {"values": values}

        return self._block(day, DayBlock.Part.PROFILES, self._basis(day), compute)["values"]

    def some_profiles(self, day: Day, rows: Rows) -> Matrix:
        """A process that has not got a large day in memory reads only a sample's own rows."""
        if day.count >= _LARGE_DAY and len(rows) <= _FEW * day.count:
            basis, part = self._basis(day), DayBlock.Part.PROFILES
            kind, stamp = _stamps(basis, day)
            is_held = memory.get((day.pk, part), kind)
            if not is_held and (values := _stored_rows(day, part, stamp, rows)) is not None:
                return values
        return self.profiles(day).take(rows, axis=0)

    def span(self, day: Day) -> Sequence[Day]:
        """The days that this day's profiles read."""
        oldest = bisect_left(self._dates, day.date - look_back(self._features))
        return self._days[oldest : bisect_left(self._dates, day.date) + 1]

    def _basis(self, day: Day) -> str:
        versions = [past.version for past in self.span(day)[:-1]]
        return stamp_of(self._columns, self._features.key, versions)

    def _transactions(self, days: Sequence[Day]) -> Transactions:
        return self._tape.view(days) or Transactions.concat([self._read(day) for day in days])

    def _read_for_tape(self, day: Day) -> Transactions:
        """Only a day that is likely to grow is worth keeping twice."""
        table = self._read(day)
        if not self._is_growing(day):
            memory.forget((day.pk, DayBlock.Part.COLUMNS))
        return table

    def _read(self, day: Day) -> Transactions:
        def read(earlier: _Made | None) -> dict[str, Any]:
            rows = self._workspace.transactions.filter(
                time__gte=self._workspace.start_of(day.date),
                time__lt=self._workspace.start_of(day.date + timedelta(days=1)),
                id__lte=day.last_id,
            )
            new = rows.filter(id__gt=earlier.last_id) if earlier else rows
            table = columns.read(self._workspace, new, self._columns)
            if earlier:
                table = Transactions.concat([Transactions(**earlier.block), table])
                table = table[np.argsort(table.time, kind="stable")]
            return {field.name: getattr(table, field.name) for field in fields(table)}

        if held := self._tape.view([day]):
            return held
        basis = stamp_of(self._columns)
        return Transactions(**self._block(day, DayBlock.Part.COLUMNS, basis, read))

    def _block(
        self, day: Day, part: str, basis: str, make: Callable[[_Made | None], dict[str, Any]]
    ) -> dict[str, Any]:
        """`basis` is all that the block is made from, besides the day's own transactions."""
        kind, stamp = _stamps(basis, day)
        earlier: _Made | None = memory.get((day.pk, part), kind)
        if earlier and earlier.last_id == day.last_id:
            return earlier.block
        data = read_stored(day, part, stamp)
        if data is None:
            has_grown = earlier and earlier.last_id < day.last_id
            data = storage.to_bytes(make(earlier if has_grown else None))
            # A day that changes before each round would be stored for nothing.
            if not self._is_growing(day):
                store(day, part, stamp, data)
        block = storage.from_bytes(data, copy=False)
        memory.put((day.pk, part), kind, _Made(day.last_id, block), len(data))
        return block

    def _is_growing(self, day: Day) -> bool:
        return self._workspace.is_live and day.date == self._workspace.today


def stored_columns(workspace: Workspace, day: Day) -> Transactions | None:
    """The day as it stands, if a round has stored that. It needs no lock, and keeps nothing."""
    _, stamp = _stamps(stamp_of(columns.Columns.of(workspace)), day)
    data = read_stored(day, DayBlock.Part.COLUMNS, stamp)
    return Transactions(**storage.from_bytes(data, copy=False)) if data else None


def read_stored(day: Day, part: str, stamp: str) -> bytes | None:
    return bulk.read_bytes(_READ, [day.pk, part, stamp])


def _stored_rows(day: Day, part: str, stamp: str, rows: Rows) -> Matrix | None:
    def pieces(starts: Rows, size: int) -> bytes | None:
        return bulk.read_bytes(_PIECES, [size, day.pk, part, stamp, prepared.array(starts)])

    if not (head := pieces(np.zeros(1, np.intp), _HEADER_BYTES)):
        return None
    start, dtype, (_, width) = storage.locate(head, "values")
    size = width * dtype.itemsize
    read = pieces(start + size * rows, size)
    return np.frombuffer(read, dtype).reshape(len(rows), width) if read else None


def store(day: Day, part: str, stamp: str, data: bytes) -> None:
    DayBlock.objects.filter(day=day, part=part).delete()
    bulk.write_binary_row(
        "labeling_dayblock (day_id, part, stamp, data)",
        [struct.pack("!q", day.pk), part.encode(), stamp.encode(), data],
    )
