"""Transactions as columns, without their labels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from strategies.arrays import Floats, Keys, Mask, Rows, Times
from strategies.days import DAY

#: The things that have a history of their own, and so can have a profile.
ENTITIES = ("card", "merchant", "account", "device")
#: The columns with a fixed meaning. Every other column is an attribute.
ROLES = ("reference", "time", "amount", "currency", "label", *ENTITIES)
#: The key of a missing value.
MISSING = 0

_PLAIN = ("id", "time", "local_time", "card", "amount", "currency")
_GROUPS = ("entities", "numbers", "categories")


def text_keys(values: pd.Series) -> Keys:
    """A key for each text that is the same in every process, so that models can store it."""
    codes, texts = pd.factorize(values)
    return keys_of(np.asarray(texts.astype(str), dtype=object), codes)


def keys_of(texts: NDArray[np.object_], codes: NDArray[np.integer]) -> Keys:
    """`text_keys` for values given as positions among `texts`. A missing one is at -1."""
    keys = pd.util.hash_array(texts, categorize=False)
    return np.append(keys.view(np.int64), MISSING)[codes]


def finite_numbers(values: Floats) -> NDArray[np.float32]:
    """What is infinite, or too large for a feature, counts as missing."""
    with np.errstate(over="ignore"):
        numbers = values.astype(np.float32)
    return np.where(np.isfinite(numbers), numbers, np.float32(np.nan))


@dataclass(frozen=True, eq=False)
class Transactions:
    """A table in order of `time`, then of `id`."""

    #: Grows with the order of arrival. Only equality and order have meaning.
    id: NDArray[np.int64]
    time: Times
    #: `time` as the workspace's wall clock showed it.
    local_time: Times
    #: What an alert is raised on. With no card column, each row is its own card.
    card: Keys
    amount: Floats
    #: Amounts are compared and added only where this is equal.
    currency: Keys
    #: Those of `ENTITIES` that the data has, in that order.
    entities: Mapping[str, Keys]
    #: Attributes, by name, in alphabetical order.
    numbers: Mapping[str, NDArray[np.float32]]
    categories: Mapping[str, Keys]

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, zone: str = "UTC") -> Self:
        """Read a frame whose columns are named by role, with aware times and integer ids as index.

        Its rows must be in order already. Numeric attributes become numbers, the rest categories.
        """
        ids = frame.index.to_numpy(np.int64)
        times = frame["time"].dt.as_unit("us").dt.tz_convert(zone)
        entities = {name: text_keys(frame[name]) for name in ENTITIES if name in frame}
        attributes = {
            str(name): frame[name] for name in sorted(frame, key=str) if name not in ROLES
        }
        numeric = {
            name for name, values in attributes.items() if pd.api.types.is_numeric_dtype(values)
        }
        card = entities.get("card", np.full(len(ids), MISSING))
        return cls(
            id=ids,
            time=times.astype("int64").to_numpy(),
            local_time=times.dt.tz_localize(None).astype("int64").to_numpy(),
            card=np.where(card == MISSING, -1 - ids, card),
            amount=frame["amount"].to_numpy(np.float64),
            currency=text_keys(frame["currency"]) if "currency" in frame else np.zeros_like(ids),
            entities=entities,
            numbers={
                name: finite_numbers(values.to_numpy(np.float64, na_value=np.nan))
                for name, values in attributes.items()
                if name in numeric
            },
            categories={
                n: text_keys(values) for n, values in attributes.items() if n not in numeric
            },
        )

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """Join consecutive tables that have the same columns."""
        return cls._combine(parts, np.concatenate)

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Rows | Mask | slice) -> Self:
        return self._combine([self], lambda columns: columns[0][rows])

    def arrays(self) -> list[NDArray[Any]]:
        """Every column, in an order that tables with the same columns share."""
        groups = (getattr(self, group).values() for group in _GROUPS)
        return [*(getattr(self, name) for name in _PLAIN), *chain.from_iterable(groups)]

    def blank(self, length: int) -> Self:
        """A table with the same columns, for the caller to fill."""
        return self._combine([self], lambda columns: np.empty(length, columns[0].dtype))

    @cached_property
    def day(self) -> NDArray[np.int64]:
        return self.local_time // DAY

    @classmethod
    def _combine(
        cls, parts: Sequence[Self], join: Callable[[list[NDArray[Any]]], NDArray[Any]]
    ) -> Self:
        columns: dict[str, Any] = {
            name: join([getattr(part, name) for part in parts]) for name in _PLAIN
        }
        for group in _GROUPS:
            columns[group] = {
                name: join([getattr(part, group)[name] for part in parts])
                for name in getattr(parts[0], group)
            }
        return cls(**columns)
