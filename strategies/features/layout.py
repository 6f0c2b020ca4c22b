"""The columns of a feature set on one kind of data, before any reduction."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from strategies.arrays import Matrix, Rows
from strategies.errors import InputError
from strategies.features.categories import Vocabulary
from strategies.features.columns import Column
from strategies.pool import Pool
from strategies.transactions import Transactions

#: Columns are turned into rows this many rows at a time, within the processor's cache. A power
#: of two would map every column to the same cache sets.
_CHUNK = 6_000


class _Source(Protocol):
    """What a layout asks of a feature set."""

    @property
    def attributes(self) -> bool: ...

    @property
    def encoding(self) -> str: ...

    def profile_columns(self, transactions: Transactions) -> list[Column]: ...

    def label_columns(self, transactions: Transactions) -> list[Column]: ...

    def label_values(self, pool: Pool, rows: Rows) -> Matrix: ...


_Features = TypeVar("_Features", bound=_Source)


@dataclass(frozen=True, eq=False)
class Layout(Generic[_Features]):
    """Profile and label columns, then numeric attributes, then encoded categories.

    A live stream can gain and lose columns. They are matched by name, and a lost one is missing.
    """

    features: _Features
    derived: list[str]
    numbers: list[str]
    vocabularies: Mapping[str, Vocabulary]

    @classmethod
    def of(
        cls, features: _Features, transactions: Transactions, sample: Rows | slice = slice(0)
    ) -> Self:
        categories = transactions.categories if features.attributes else {}
        return cls(
            features,
            derived=[column.name for column in _derived(features, transactions)],
            numbers=list(transactions.numbers) if features.attributes else [],
            vocabularies={name: Vocabulary.fit(keys[sample]) for name, keys in categories.items()},
        )

    @cached_property
    def names(self) -> list[str]:
        """A file's column that is named like one of ours gets a suffix."""
        names = dict.fromkeys(self.derived)
        for column in self._attributes:
            name = column.name
            while name in names:
                name += "_attribute"
            names[name] = None
        return list(names)

    def columns(self, transactions: Transactions) -> list[Column]:
        known = {column.name: column for column in _derived(self.features, transactions)}
        derived = (_sayable(known.get(name) or Column(name)) for name in self.derived)
        return [*derived, *self._attributes]

    def values(self, pool: Pool, rows: Rows, labelled: Matrix | None = None) -> Matrix:
        """Whoever has the rows' `label_values` gives them as `labelled`."""
        out = np.empty((len(rows), len(self.names)), np.float32)
        if not len(rows):
            return out
        if labelled is None:
            labelled = self.features.label_values(pool, rows)
        self._fill_derived(pool, rows, labelled, out[:, : len(self.derived)])
        for start in range(0, len(rows) if self._attributes else 0, _CHUNK):
            chunk = slice(start, start + _CHUNK)
            columns = list(self._attribute_values(pool.transactions, rows[chunk]))
            out[chunk, len(self.derived) :] = np.array(columns).T
        return out

    def _fill_derived(self, pool: Pool, rows: Rows, labelled: Matrix, out: Matrix) -> None:
        names, profiles = self._derived_from(pool.transactions), pool.profiles(rows)
        width = profiles.shape[1]
        if width + labelled.shape[1] != len(names):
            raise InputError("The pool's profiles were made with other features than the model's.")
        if names == self.derived:
            out[:, :width], out[:, width:] = profiles, labelled
            return
        found = dict(zip(names, [*profiles.T, *labelled.T], strict=True))
        for j, name in enumerate(self.derived):
            out[:, j] = found.get(name, np.nan)

    def _derived_from(self, transactions: Transactions) -> list[str]:
        """They follow from the table's own columns, and are asked for with each payment."""
        own = (transactions.entities, transactions.numbers, transactions.categories)
        if (key := tuple(map(tuple, own))) not in self._names_by_columns:
            self._names_by_columns[key] = [c.name for c in _derived(self.features, transactions)]
        return self._names_by_columns[key]

    @cached_property
    def _names_by_columns(self) -> dict[tuple[tuple[str, ...], ...], list[str]]:
        return {}

    def _attribute_values(self, transactions: Transactions, rows: Rows) -> Iterator[Matrix]:
        gone = np.full(len(rows), np.nan, np.float32)
        for name in self.numbers:
            yield transactions.numbers[name].take(rows) if name in transactions.numbers else gone
        for name, vocabulary in self.vocabularies.items():
            if (keys := transactions.categories.get(name)) is None:
                yield from [gone] * len(self._encodings)
            else:
                yield from vocabulary.encode_all(keys[rows], self._encodings)

    @cached_property
    def _attributes(self) -> list[Column]:
        encoded = (
            v.column(name, e) for name, v in self.vocabularies.items() for e in self._encodings
        )
        return [*map(Column, self.numbers), *encoded]

    @property
    def _encodings(self) -> tuple[str, ...]:
        encoding = self.features.encoding
        return ("ordinal", "frequency") if encoding == "both" else (encoding,)


def _sayable(column: Column) -> Column:
    """A name such as `card_count_1h` means nothing on the phone, so it needs words to be told."""
    return column if column.words or "_" not in column.name else replace(column, words=_nothing)


def _nothing(value: float) -> None:
    return None


def _derived(features: _Source, transactions: Transactions) -> list[Column]:
    return [*features.profile_columns(transactions), *features.label_columns(transactions)]
