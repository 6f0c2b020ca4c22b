"""Counts and totals by which a user can tell that a file was read rightly."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest.fingerprints import Hashes, hash_texts


class _Distinct:
    def __init__(self) -> None:
        self._parts: list[Hashes] = [np.zeros(0, np.uint64)]

    def add(self, texts: pa.Array) -> None:
        self._parts.append(hash_texts(pc.unique(texts).drop_null()))
        if sum(map(len, self._parts[1:])) > len(self._parts[0]):
            self.count()

    def count(self) -> int:
        self._parts = [pc.unique(np.concatenate(self._parts)).to_numpy()]
        return len(self._parts[0])


@dataclass
class Summary:
    rows: int = 0
    cards: int = 0
    merchants: int = 0
    frauds: int = 0
    labelled: int = 0
    #: By currency, which is "" where the file names none.
    totals: dict[str, Decimal] = field(default_factory=dict)
    first: datetime | None = None
    last: datetime | None = None

    @property
    def amount_total(self) -> Decimal | None:
        """None if there are several currencies, since those are never added together."""
        return next(iter(self.totals.values())) if len(self.totals) == 1 else None


def summarise(batches: Iterable[pa.RecordBatch]) -> Summary:
    summary, cards, merchants = Summary(), _Distinct(), _Distinct()
    for batch in batches:
        empty = pa.nulls(len(batch), pa.string())
        columns = dict(zip(batch.column_names, batch.columns, strict=True))
        summary.rows += len(batch)
        # A row without a card is a card of its own.
        summary.cards += columns.get("card", empty).null_count
        cards.add(columns.get("card", empty))
        merchants.add(columns.get("merchant", empty))
        if (labels := columns.get("label")) is not None:
            summary.frauds += labels.true_count
            summary.labelled += len(labels) - labels.null_count
        currencies = pc.fill_null(columns.get("currency", empty), "")
        for currency in pc.unique(currencies).to_pylist():
            total = pc.sum(batch["amount"].filter(pc.equal(currencies, currency))).as_py()
            summary.totals[currency] = summary.totals.get(currency, 0) + total
        first, last = pc.min_max(batch["time"]).as_py().values()
        summary.first = min(summary.first or first, first)
        summary.last = max(summary.last or last, last)
    summary.cards += cards.count()
    summary.merchants = merchants.count()
    return summary
