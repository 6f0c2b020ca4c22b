"""Leite's profiles: what each card, merchant, account and device has done lately."""

import re
from functools import cache, lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from strategies import days
from strategies.arrays import Matrix, Rows
from strategies.errors import InputError
from strategies.features import words
from strategies.features.base import Features, amounts, hours
from strategies.features.columns import AMOUNT, HOUR, Column, Row
from strategies.features.history import MAX_HISTORY, History
from strategies.features.windows import Statistic, fill_windows
from strategies.transactions import Transactions

_UNITS = {"s": days.SECOND, "min": days.MINUTE, "h": days.HOUR, "d": days.DAY}
WHERE = {
    "card": "",
    "merchant": " at this merchant",
    "account": " on this account",
    "device": " from this device",
}
_AMOUNTS = {
    "sum": "payments worth {}",
    "mean": "an average payment of {}",
    "std": "amounts that vary by {}",
    "min": "a smallest payment of {}",
    "max": "a largest payment of {}",
}


@lru_cache(maxsize=256)
def length(window: str) -> int:
    """A window such as "30min" in microseconds."""
    match = re.fullmatch(r"([0-9]{1,7}) ?(s|min|h|d)", window)
    if not match or not 0 < (span := int(match[1]) * _UNITS[match[2]]) <= 30 * days.DAY:
        raise ValueError(f'"{window}" is not a window from "1s" to "30d"; use s, min, h or d')
    return span


def _window(text: str) -> str:
    length(text)
    return text.replace(" ", "")


Window = Annotated[str, AfterValidator(_window)]


class Profiles(Features, kind="profiles"):
    """Leite, Active Learning for Fraud Detection, sections 3.4.1 and 5.2.

    Each entity also gets the amount against its mean and the time since its last payment, both
    within the longest window.
    """

    windows: Annotated[tuple[Window, ...], Field(min_length=1, max_length=32)] = (
        "5min",
        "30min",
        "1h",
        "12h",
        "1d",
        "7d",
    )
    #: If none is named, every entity that the data has.
    entities: tuple[Literal["card", "merchant", "account", "device"], ...] = ()
    statistics: tuple[Literal["count", "sum", "mean", "std", "min", "max"], ...] = (
        "count",
        "sum",
        "mean",
    )

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        lists = {"windows": [*map(length, self.windows)], "statistics": self.statistics}
        for key, values in lists.items():
            if len(set(values)) < len(values):
                raise ValueError(f"two of the {key} are the same; remove one")
        return self

    @property
    def horizon_days(self) -> int:
        return -(-max(map(length, self.windows)) // days.DAY)

    def check(self, transactions: Transactions) -> None:
        for entity in self.entities:
            if entity not in transactions.entities:
                raise InputError(
                    f"The strategy profiles each {entity}, but the data has no {entity} column; "
                    f'map one, or remove "{entity}" from features.entities.'
                )
        super().check(transactions)

    def reads_whole_rows(self, entity: str) -> bool:
        return entity == "card"

    def profile_columns(self, transactions: Transactions) -> list[Column]:
        entities, wanted = self._entities(transactions), self._wanted()
        return [AMOUNT, HOUR, *(window_column(e, *pair) for e in entities for pair in wanted)]

    def profile(self, transactions: Transactions, rows: Rows) -> Matrix:
        entities = self._entities(transactions)
        wanted = [(length(window), statistic) for window, statistic in self._wanted()]
        out = np.empty((len(rows), 2 + len(entities) * len(wanted)), np.float32)
        out[:, :2] = np.column_stack([amounts(transactions, rows), hours(transactions, rows)])
        for number, entity in enumerate(entities):
            history = History.of(transactions, entity, rows, self.horizon_days)
            fill_windows(transactions, history, wanted, out, 2 + number * len(wanted))
        return out

    def _entities(self, transactions: Transactions) -> list[str]:
        return [name for name in transactions.entities if name in (self.entities or WHERE)]

    def _wanted(self) -> list[tuple[str, Statistic]]:
        longest = max(self.windows, key=length)
        pairs: list[tuple[str, Statistic]] = [(w, s) for w in self.windows for s in self.statistics]
        return [*pairs, (longest, "ratio"), (longest, "gap")]


@cache
def window_column(entity: str, window: str, statistic: Statistic) -> Column:
    name, where = f"{entity}_{statistic}_{window}", WHERE[entity]
    span = words.span(length(window) / days.SECOND)
    period = f"{where} in {span}"

    def say(value: float) -> str:
        match statistic:
            case "count" if value > MAX_HISTORY:
                return f"over {MAX_HISTORY:,} payments{period}"
            case "count" if value == 1:
                return f"no other payment{period}"
            case "count":
                return words.plural(value, "payment") + period
            case "gap":
                return f"{words.span(value)} after the last payment{where}"
            case "ratio":
                return f"{words.times(value)} this {entity}'s average payment in {span}"
        return _AMOUNTS[statistic].format(words.money(value)) + period

    def is_news(value: float, row: Row) -> bool:
        """A sum may be the payment's own amount over again, or lack rows that are out of reach."""
        if statistic not in _AMOUNTS:
            return value >= 0
        is_whole = row.get(f"{entity}_count_{window}", 0) <= MAX_HISTORY
        return is_whole and value not in (0, row.get(AMOUNT.name))

    topic = {"count": "pace", "gap": "pace", "ratio": "amount"}.get(statistic, "spending")
    absent = f"no earlier payment{period}" if statistic == "gap" else None
    return Column(name, say, f"{entity} {topic}", absent, is_news)
