"""What the labels of a transaction's card, merchant, account and device say about it.

A verdict counts in the very next round, with no training. A row to learn from sees only the labels
that were known when it was up for review, and never those of its own review.
"""

from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats, Keys, Matrix, Rows, Times
from strategies.days import DAY, SECOND
from strategies.features import MAX_HISTORY, Column, History, words
from strategies.features.history import read_only
from strategies.kernels import kernel, step
from strategies.labels import FRAUD, GENUINE, MATURED, UNKNOWN
from strategies.lookup import Places, are_among
from strategies.pool import Pool
from strategies.transactions import MISSING, Transactions

#: Only an entity's latest labels count, which bounds the work at a busy merchant.
LATEST_LABELS = 60
_WHERE = {
    "card": "on this card",
    "merchant": "at this merchant",
    "account": "on this account",
    "device": "from this device",
}
_FRAUDS, _SHARE, _NEAREST, _GENUINE_SINCE, _RUN_CARDS, _RUN_DAYS, _RUN_AMOUNT = range(_WIDTH := 7)

Codes = NDArray[np.int8]
LabelArrays = tuple[Codes, Times, Codes, Times]

_MANY = 20
_whole: WeakKeyDictionary[Transactions, dict[str, tuple[History, Places]]] = WeakKeyDictionary()


@cache
def evidence_columns(entity: str) -> tuple[Column, ...]:
    """A run is the latest frauds with no genuine payment among them."""
    where, topic = _WHERE[entity], f"{entity} fraud"

    def frauds(count: float) -> str | None:
        return f"{words.plural(count, 'known fraud')} {where} lately" if count else None

    def share(value: float) -> str | None:
        told = f"{words.percent(value)} of the latest known outcomes {where} are fraud"
        return told if value else None

    def nearest(days: float) -> str:
        gap = words.span(abs(days) * DAY / SECOND)
        return f"a known fraud {where} {gap} {'before' if days >= 0 else 'after'} this payment"

    def genuine_since(count: float) -> str:
        counted = words.plural(count, "payment") if count else "no payment"
        return f"known fraud {where}, and {counted} taken as genuine since"

    def run_cards(count: float) -> str | None:
        return f"a run of frauds on several cards {where}" if count > 1 else None

    def run_days(days: float) -> str | None:
        began = words.span(abs(days) * DAY / SECOND)
        told = f"a run of fraud {where} since {began} before this payment"
        return told if days > 0 else None

    def run_amount(amount: float) -> str:
        return f"a known fraud of {words.money(amount)} {where}"

    sayings = frauds, share, nearest, genuine_since, run_cards, run_days, run_amount
    return tuple(Column(f"{entity}_fraud_{say.__name__}", say, topic) for say in sayings)


def evidence(pool: Pool, entity: str, rows: Rows, horizon_days: int) -> Matrix:
    """The values of `evidence_columns`. Without a known fraud, two are 0 and the rest missing."""
    table, labels = pool.transactions, pool.labels
    out = np.full((len(rows), _WIDTH), np.nan, np.float32)
    out[:, : _SHARE + 1] = 0
    keys = table.entities[entity]
    frauds = np.flatnonzero((labels.feedback == FRAUD) | (labels.delayed == FRAUD))
    own = keys[rows]
    linked = np.flatnonzero(are_among(own, keys[frauds]) & (own != MISSING))
    if not len(linked):
        return out
    history, group = _grouped(table, entity, rows[linked], frauds, horizon_days)
    _gather(
        (history.order, history.time, history.starts, horizon_days * DAY),
        (linked, read_only(rows[linked], np.intp), group, _as_of(pool, rows[linked])),
        (
            read_only(labels.feedback, np.int8),
            read_only(labels.feedback_at, np.int64),
            read_only(labels.delayed, np.int8),
            read_only(labels.delayed_at, np.int64),
        ),
        read_only(table.card, np.int64),
        read_only(table.amount, np.float64),
        out,
    )
    return out


def _grouped(
    table: Transactions, entity: str, rows: Rows, frauds: Rows, horizon_days: int
) -> tuple[History, Rows]:
    """A history that holds the rows' entities up to the clock, and which of its runs is each row's.

    A round asks about one table several times: to learn, to score and to explain. So once it has
    asked about many rows, all the defrauded entities are grouped, and kept as long as the table is.
    """
    keys, last = table.entities[entity], len(table) - 1
    if kept := _whole.get(table, {}).get(entity):
        history, places = kept
        if ((group := places.of(keys[rows])) >= 0).all():
            return history, group
    is_many = len(rows) >= _MANY
    asked = np.concatenate([[0], frauds, [last]] if is_many else [rows, [last]])
    history = History.of(table, entity, asked, horizon_days)
    places = Places(keys[history.order[history.starts[:-1]]])
    if is_many:
        _whole.setdefault(table, {})[entity] = history, places
    return history, places.of(keys[rows])


def _as_of(pool: Pool, rows: Rows) -> Times:
    """When each row was reviewed; else now for a candidate, or the end of its day."""
    table, labels = pool.transactions, pool.labels
    day_end = table.time[rows] + (DAY - 1 - table.local_time[rows] % DAY)
    candidate = np.zeros(len(table), bool)
    candidate[pool.candidates] = True
    unreviewed = np.where(candidate[rows], pool.clock, np.minimum(day_end, pool.clock))
    return np.where(labels.feedback[rows] == UNKNOWN, unreviewed, labels.feedback_at[rows])


@step
def _label(labels: LabelArrays, row: int, moment: int) -> int:
    """A row's label as it stood. A suspicion is no evidence either way."""
    feedback, feedback_at, delayed, delayed_at = labels
    late = delayed[row] if delayed_at[row] <= moment else UNKNOWN
    if late in (FRAUD, GENUINE):
        return late
    if feedback_at[row] <= moment:
        return feedback[row] if feedback[row] <= FRAUD else UNKNOWN
    return GENUINE if late == MATURED else UNKNOWN


@step
def _add_fraud(out: Matrix, days: float, amount: float, in_run: bool, other_card: bool) -> None:
    """Frauds come newest first."""
    if not out[_FRAUDS]:
        out[_NEAREST], out[_RUN_CARDS], out[_RUN_AMOUNT] = days, 0, amount
    elif abs(days) < abs(out[_NEAREST]):
        out[_NEAREST] = days
    if in_run:
        out[_RUN_CARDS] += other_card or not out[_FRAUDS]
        out[_RUN_DAYS], out[_RUN_AMOUNT] = days, min(out[_RUN_AMOUNT], amount)
    out[_FRAUDS] += 1


@step
def _weigh(
    run: tuple[Rows, Times, Rows, int],
    at: int,
    as_of: int,
    labels: LabelArrays,
    card: Keys,
    amount: Floats,
    out: Matrix,
) -> None:
    """For the row `at` a place in its entity's run. `places` are the labelled ones in its sight."""
    order, time, places, horizon = run
    _, feedback_at, _, delayed_at = labels
    row = order[at]
    before_own = min(as_of, feedback_at[row] - 1, delayed_at[row] - 1)
    seen, genuine, in_run, last_card = 0, 0, True, 0
    for k in range(len(places) - 1, -1, -1):
        other, age = order[places[k]], time[at] - time[places[k]]
        if places[k] < at - MAX_HISTORY or age >= horizon or seen == LATEST_LABELS:
            break
        label = _label(labels, other, before_own if card[other] == card[row] else as_of)
        if label == UNKNOWN or -age >= horizon:
            continue
        if label == GENUINE:
            in_run, genuine = in_run and seen == genuine, genuine + 1
        else:
            if seen == genuine:
                out[_GENUINE_SINCE] = genuine
            _add_fraud(out, age / DAY, amount[other], in_run, card[other] != last_card)
            last_card = card[other]
        seen += 1
    out[_SHARE] = (seen - genuine) / max(seen, 1)


@kernel
def _gather(
    history: tuple[Rows, Times, Rows, int],
    asked: tuple[Rows, Rows, Rows, Times],
    labels: LabelArrays,
    card: Keys,
    amount: Floats,
    out: Matrix,
) -> None:
    """Taken entity by entity, the rows read the same labels while those are in the cache."""
    orders, times, starts, horizon = history
    lines, rows, groups, as_of = asked
    feedback, _, delayed, _ = labels
    # Each group's rows are chained, from the last that was asked about.
    latest, before = np.full(len(starts) - 1, -1), np.empty(len(rows), np.int64)
    for i, group in enumerate(groups):
        before[i], latest[group] = latest[group], i
    places = np.empty(np.diff(starts).max(), np.int64)
    for group in np.flatnonzero(latest >= 0):
        first, stop = starts[group], starts[group + 1]
        order, time = orders[first:stop], times[first:stop]
        labelled, i = 0, latest[group]
        for place, row in enumerate(order):
            places[labelled] = place
            labelled += (feedback[row] != UNKNOWN) | (delayed[row] != UNKNOWN)
        while i >= 0:
            at = np.searchsorted(order, rows[i])
            in_sight = places[: np.searchsorted(places[:labelled], at + 1 + MAX_HISTORY)]
            run = order, time, in_sight, horizon
            _weigh(run, at, as_of[i], labels, card, amount, out[lines[i]])
            i = before[i]
