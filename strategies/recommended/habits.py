"""A payment against the habits of its card, merchant, account and device. No label is used."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from strategies.arrays import Floats, Keys, Matrix, Rows, Times
from strategies.days import DAY
from strategies.features import MAX_HISTORY, Column, History, words
from strategies.features.history import read_only
from strategies.features.profiles import length, window_column
from strategies.features.windows import Statistic, fill_windows
from strategies.kernels import kernel, step
from strategies.recommended.routine import routine, routine_columns, sees_all
from strategies.transactions import MISSING, Transactions

#: The usual amount is the median of at most this many of the latest payments.
USUAL_PAYMENTS = 60
#: For that many amounts, in whole vectors.
_ROOM = -(-USUAL_PAYMENTS // 16) * 16
_PEAK_SPAN = 7 * DAY
_WINDOWS: tuple[tuple[str, Statistic], ...] = (
    ("1h", "count"),
    ("1d", "count"),
    ("7d", "count"),
    ("30d", "count"),
    ("1d", "sum"),
    ("30d", "gap"),
)
_RARE_FOR_A_CARD = 0.1
_SHARED_BY_CARDS = ("account", "device")


def habit_columns(transactions: Transactions, entity: str) -> list[Column]:
    columns = [window_column(entity, window, statistic) for window, statistic in _WINDOWS]
    columns += _amount_columns(entity)
    for name, _ in _traits(transactions, entity):
        say, topic = partial(_familiar, name), f"column {name}"
        columns.append(Column(f"card_familiar_{name}", say, topic, is_news=sees_all(MAX_HISTORY)))
    if entity == "card":
        columns += routine_columns(transactions)
    if _counts_cards(transactions, entity):
        columns.append(Column(f"{entity}_cards", partial(_cards, entity), f"{entity} cards"))
    return columns


def fill_habits(transactions: Transactions, entity: str, history: History, out: Matrix) -> None:
    """Write the values of `habit_columns` into `out`."""
    fill_windows(transactions, history, [(length(w), s) for w, s in _WINDOWS], out, 0)
    past = history.first, history.at
    values = [*_amounts(transactions, history).T]
    values += [
        _share_alike(*past, keys[history.order]) for _, keys in _traits(transactions, entity)
    ]
    if entity == "card":
        values += routine(transactions, history)
    if _counts_cards(transactions, entity):
        values.append(_distinct(*past, transactions.entities["card"][history.order]))
    out[:, len(_WINDOWS) :] = np.column_stack(values)


def over_usual(transactions: Transactions, rows: Rows) -> Matrix:
    """Each amount over its card's usual one, or NaN where the card has no past."""
    if "card" not in transactions.entities or not len(rows):
        return np.full(len(rows), np.nan, np.float32)
    return _amounts(transactions, History.of(transactions, "card", rows, 30))[:, 0]


def _amounts(transactions: Transactions, history: History) -> Matrix:
    amount, currency = transactions.amount[history.order], transactions.currency[history.order]
    past = history.first, history.at, history.time
    return _against_usual(*past, amount, read_only(currency, np.int64))


def _traits(transactions: Transactions, entity: str) -> Iterator[tuple[str, Keys]]:
    """What can be new for a card: a merchant, a device, or the value of any category."""
    if entity == "card":
        entities = transactions.entities
        yield from ((name, entities[name]) for name in ("merchant", "device") if name in entities)
        yield from transactions.categories.items()


def _counts_cards(transactions: Transactions, entity: str) -> bool:
    return entity in _SHARED_BY_CARDS and "card" in transactions.entities


@cache
def _amount_columns(entity: str) -> Sequence[Column]:
    def over_usual(ratio: float) -> str | None:
        is_unusual = 0 < ratio <= 0.8 or ratio >= 1.25
        return f"{words.times(ratio)} this {entity}'s usual amount" if is_unusual else None

    def over_largest(ratio: float) -> str | None:
        return (
            f"{words.times(ratio)} this {entity}'s largest recent payment" if ratio > 1.1 else None
        )

    def peak(ratio: float) -> str | None:
        told = f"a payment of {words.times(ratio)} this {entity}'s usual amount in the week before"
        return told if ratio >= 2 else None

    topic = f"{entity} amount"
    return [
        Column(f"{entity}_over_usual", over_usual, topic),
        Column(f"{entity}_over_largest", over_largest, topic),
        Column(f"{entity}_peak", peak, topic),
    ]


def _familiar(trait: str, share: float) -> str | None:
    if not share:
        return f"{trait} is new to this card in the last 30 days"
    rare = f"{trait} is rare for this card ({words.percent(share)} of its payments in 30 days)"
    return rare if share < _RARE_FOR_A_CARD else None


def _cards(entity: str, count: float) -> str | None:
    return f"{count:.0f} different cards on this {entity} lately" if count > 1 else None


@step
def _median(values: Floats, count: int) -> float:
    """Of the first `count`, which are positive. Ranking them needs no branch, unlike sorting."""
    for k in range(count, _ROOM):
        values[k] = np.inf
    low = high = 0.0
    for j in range(count):
        below = 0
        for k in range(_ROOM):
            below += values[k] < values[j]
        low = max(low, values[j] * (2 * below < count))
        high = max(high, values[j] * (2 * below <= count))
    return (low + high) / 2


@kernel
def _against_usual(first: Rows, at: Rows, time: Times, amount: Floats, currency: Keys) -> Matrix:
    """The amount over the median and over the largest, and the week's largest over the median.

    A median, because the mean of a stolen card is soon that of the thief. Refunds are left out.
    """
    out = np.full((len(at), 3), np.nan, np.float32)
    earlier = np.empty(_ROOM)
    for i in range(len(at)):
        own, count, largest, peak = at[i], 0, 0.0, 0.0
        for k in range(own - 1, max(first[i], own - USUAL_PAYMENTS, 0) - 1, -1):
            if currency[k] == currency[own] and amount[k] > 0:
                earlier[count], count, largest = amount[k], count + 1, max(largest, amount[k])
                if time[own] - time[k] < _PEAK_SPAN:
                    peak = largest
        if count:
            usual = _median(earlier, count)
            out[i, 0], out[i, 1] = amount[own] / usual, amount[own] / largest
            out[i, 2] = peak / usual
    return out


@kernel
def _share_alike(first: Rows, at: Rows, keys: Keys) -> Matrix:
    """The share of the earlier rows whose key is the row's own."""
    out = np.full(len(at), np.nan, np.float32)
    for i in range(len(at)):
        if first[i] < at[i] and keys[at[i]] != MISSING:
            alike = 0
            for k in range(first[i], at[i]):
                alike += keys[k] == keys[at[i]]
            out[i] = alike / (at[i] - first[i])
    return out


@kernel
def _distinct(first: Rows, at: Rows, keys: Keys) -> Matrix:
    """How many different keys the row and its latest earlier rows have."""
    out = np.full(len(at), np.nan, np.float32)
    for i in range(len(at)):
        if at[i] >= 0:
            oldest, count = max(first[i], at[i] - USUAL_PAYMENTS), 0
            for k in range(oldest, at[i] + 1):
                repeats = 0
                for before in range(oldest, k):
                    repeats += keys[before] == keys[k]
                count += keys[k] != MISSING and not repeats
            out[i] = count
    return out
