"""Each day's columns and profiles, made once and then kept in Postgres and in memory."""

import hashlib
import struct
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import timedelta
from typing import Any

import numpy as np
from django.conf import settings

from labeling.models import Day, DayBlock, Workspace
from labeling.services import bulk, columns
from strategies import storage
from strategies.arrays import Matrix
from strategies.features import Features
from strategies.transactions import ENTITIES, Transactions

_READ = "SELECT data FROM labeling_dayblock WHERE day_id = %s AND part = %s AND stamp = %s"


class _Memory:
    """The blocks that this process used last, up to `settings.BLOCK_CACHE_BYTES`."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[tuple[int, str], tuple[str, Any, int]] = OrderedDict()
        self._size = 0

    def get(self, place: tuple[int, str], stamp: str) -> Any:
        kept_stamp, block, _ = self._blocks.get(place, ("", None, 0))
        if kept_stamp != stamp:
            return None
        self._blocks.move_to_end(place)
        return block

    def put(self, place: tuple[int, str], stamp: str, block: Any, size: int) -> None:
        self._size += size - self._blocks.pop(place, ("", None, 0))[2]
        self._blocks[place] = (stamp, block, size)
        while self._size > settings.BLOCK_CACHE_BYTES:
            self._size -= self._blocks.popitem(last=False)[1][2]


_memory = _Memory()


def stamp_of(*ingredients: object) -> str:
    return hashlib.blake2b(repr(ingredients).encode(), digest_size=16).hexdigest()


def look_back(features: Features) -> timedelta:
    """How far back a day's profiles read: one day over the horizon, as a day can be 23 hours."""
    return timedelta(days=features.horizon_days + 1)


class Blocks:
    """The blocks of a workspace. Whoever uses them holds the lock on its rounds."""

    def __init__(self, workspace: Workspace, days: Sequence[Day], features: Features) -> None:
        self._workspace = workspace
        self._days = days
        self._dates = [day.date for day in days]
        self._features = features
        self._columns = columns.Columns.of(workspace)

    def transactions(self, days: Sequence[Day]) -> Transactions:
        return Transactions.concat([self._transactions(day) for day in days])

    def profiles(self, day: Day) -> Matrix:
        oldest = day.date - look_back(self._features)
        span = self._days[bisect_left(self._dates, oldest) : bisect_left(self._dates, day.date) + 1]

        def compute() -> dict[str, Any]:
            history = self.transactions(span)
            rows = np.arange(len(history) - len(self._transactions(day)), len(history))
            return {"values": self._features.profile(history, rows)}

        stamp = stamp_of(self._columns, self._features.key, [past.revision for past in span])
        return self._block(day, DayBlock.Part.PROFILES, stamp, compute)["values"]

    def _transactions(self, day: Day) -> Transactions:
        def read() -> dict[str, Any]:
            rows = self._workspace.transactions.filter(
                time__gte=self._workspace.start_of(day.date),
                time__lt=self._workspace.start_of(day.date + timedelta(days=1)),
                id__lte=day.last_id,
            )
            table = columns.read(self._workspace, rows, self._columns)
            return {field.name: getattr(table, field.name) for field in fields(table)}

        block = self._block(day, DayBlock.Part.COLUMNS, stamp_of(self._columns, day.revision), read)
        entities = {name: block["entities"][name] for name in ENTITIES if name in block["entities"]}
        return Transactions(**{**block, "entities": entities})

    def _block(
        self, day: Day, part: str, stamp: str, make: Callable[[], dict[str, Any]]
    ) -> dict[str, Any]:
        if (block := _memory.get((day.pk, part), stamp)) is not None:
            return block
        data = bulk.read_bytes(_READ, [day.pk, part, stamp])
        if data is None:
            data = storage.to_bytes(make())
            # A live workspace's today changes before each round, so storing it would be wasted.
            if not (self._workspace.is_live and day.date == self._workspace.today):
                _store(day, part, stamp, data)
        block = storage.from_bytes(data)
        _memory.put((day.pk, part), stamp, block, len(data))
        return block


def _store(day: Day, part: str, stamp: str, data: bytes) -> None:
    DayBlock.objects.filter(day=day, part=part).delete()
    bulk.write_binary_row(
        "labeling_dayblock (day_id, part, stamp, data)",
        [struct.pack("!q", day.pk), part.encode(), stamp.encode(), data],
    )
