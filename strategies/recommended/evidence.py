"""What the labels of a transaction's card, merchant, account and device say about it.

A verdict counts in the very next round, with no training. A row to learn from sees only the labels
that were known when it was up for review, and never those of its own review.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from strategies.arrays import Floats, Keys, Matrix, Rows, Times
from strategies.days import DAY, SECOND
from strategies.features import MAX_HISTORY, Column, History, words
from strategies.features.history import read_only
from strategies.kernels import kernel, step
from strategies.labels import FRAUD, GENUINE, MATURED, NEVER, UNKNOWN
from strategies.pool import Pool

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


def evidence_columns(entity: str) -> list[Column]:
    """A run is the latest frauds with no genuine payment among them."""
    where, topic = _WHERE[entity], f"{entity} fraud"

    def frauds(count: float) -> str | None:
        return f"{words.plural(count, 'fraud')} confirmed {where} lately" if count else None

    def share(value: float) -> str | None:
        return f"{words.percent(value)} of the latest labels {where} are frauds" if value else None

    def nearest(days: float) -> str:
        gap = words.span(abs(days) * DAY / SECOND)
        return f"fraud confirmed {where} {gap} {'ago' if days >= 0 else 'after this payment'}"

    def genuine_since(count: float) -> str:
        counted = words.plural(count, "payment") if count else "no payment"
        return f"{counted} {where} found genuine since its last fraud"

    def run_cards(count: float) -> str | None:
        return f"fraud on {count:.0f} cards in a row {where}" if count > 1 else None

    def run_days(days: float) -> str | None:
        began = words.span(abs(days) * DAY / SECOND)
        return f"the latest run of fraud {where} began {began} ago" if days > 0 else None

    def run_amount(amount: float) -> str:
        return f"a fraud of {words.money(amount)} confirmed {where}"

    sayings = frauds, share, nearest, genuine_since, run_cards, run_days, run_amount
    return [Column(f"{entity}_fraud_{say.__name__}", say, topic) for say in sayings]


def evidence(pool: Pool, entity: str, rows: Rows, horizon_days: int) -> Matrix:
    """The values of `evidence_columns`. Without a known fraud, two are 0 and the rest missing."""
    table, labels = pool.transactions, pool.labels
    out = np.full((len(rows), _WIDTH), np.nan, np.float32)
    out[:, : _SHARE + 1] = 0
    keys = table.entities[entity]
    defrauded = keys[(labels.feedback == FRAUD) | (labels.delayed == FRAUD)]
    linked = np.flatnonzero(pd.Index(keys[rows]).isin(defrauded))
    if not len(linked):
        return out
    # Asking for the last row too makes the history reach past the rows, up to the clock.
    history = History.of(table, entity, np.append(rows[linked], len(table) - 1), horizon_days)
    out[linked] = _gather(
        (history.order, history.time, history.starts, history.at[:-1], history.horizon),
        _as_of(pool, rows[linked]),
        (
            read_only(labels.feedback, np.int8),
            read_only(labels.feedback_at, np.int64),
            read_only(labels.delayed, np.int8),
            read_only(labels.delayed_at, np.int64),
        ),
        read_only(table.card, np.int64),
        read_only(table.amount, np.float64),
    )
    return out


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


@kernel
def _gather(
    history: tuple[Rows, Times, Rows, Rows, int],
    as_of: Times,
    labels: LabelArrays,
    card: Keys,
    amount: Floats,
) -> Matrix:
    order, time, starts, at, horizon = history
    feedback, feedback_at, delayed, delayed_at = labels
    # Copies of the labelled rows, entity by entity, keep the inner loop within the cache.
    places = np.flatnonzero((feedback[order] != UNKNOWN) | (delayed[order] != UNKNOWN))
    rows = order[places]
    known = feedback[rows], feedback_at[rows], delayed[rows], delayed_at[rows]
    cards, times = card[rows], time[places]
    out = np.full((len(at), _WIDTH), np.nan, np.float32)
    out[:, : _SHARE + 1] = 0
    for i in range(len(at)):
        if at[i] < 0:
            continue
        row, group = order[at[i]], np.searchsorted(starts, at[i], side="right")
        own_label_at = min(feedback_at[row], delayed_at[row])
        oldest = max(starts[group - 1], at[i] - MAX_HISTORY)
        newest = min(starts[group], at[i] + 1 + MAX_HISTORY)
        frauds = genuine = 0
        running, last_card = True, 0
        for k in range(np.searchsorted(places, newest) - 1, -1, -1):
            age = time[at[i]] - times[k]
            if places[k] < oldest or age >= horizon or frauds + genuine == LATEST_LABELS:
                break
            moment = as_of[i]
            if cards[k] == card[row] and own_label_at != NEVER:
                moment = min(moment, own_label_at - 1)
            label = _label(known, k, moment) if -age < horizon else UNKNOWN
            if label == GENUINE:
                genuine, running = genuine + 1, running and not frauds
            elif label == FRAUD:
                if not frauds:
                    out[i, _GENUINE_SINCE], out[i, _RUN_CARDS] = genuine, 0
                    out[i, _NEAREST], out[i, _RUN_AMOUNT] = age / DAY, amount[rows[k]]
                elif abs(age / DAY) < abs(out[i, _NEAREST]):
                    out[i, _NEAREST] = age / DAY
                if running:
                    out[i, _RUN_CARDS] += not frauds or cards[k] != last_card
                    out[i, _RUN_DAYS], last_card = age / DAY, cards[k]
                    out[i, _RUN_AMOUNT] = min(out[i, _RUN_AMOUNT], amount[rows[k]])
                frauds += 1
        out[i, _FRAUDS], out[i, _SHARE] = frauds, frauds / max(frauds + genuine, 1)
    return out
