"""How a round keeps the outlook up to date from its pool."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from strategies.arrays import Floats, Rows
from strategies.days import DAY
from strategies.labels import UNKNOWN
from strategies.live.outlook import Outlook, days_to_keep
from strategies.live.pace import Pace
from strategies.live.priority import priority_of
from strategies.model import Model
from strategies.pool import Pool
from strategies.reliability import is_noted, note_alerts

#: An outlook starts from no more rows than this, unless one day has more.
_MOST_ROWS = 200_000
#: The most urgent cards are first sought among so many of the most urgent rows for each.
_ROWS_A_CARD = 20
#: A feed is silent once it has missed this many of its usual payments, and this share of a day's.
_MISSED_PAYMENTS, _MISSED_SHARE = 20, 0.04


def watched(pace: Pace, pool: Pool, model: Model, previous: Model | None) -> Pace:
    """The pace with the payments that came since its last round, or else with the latest days.

    New payments are scored by the `previous` model, as they were on arrival. This round's has
    learnt from those that were reviewed, and would make the false alerts look harmless.
    """
    table, outlook = pool.transactions, pace.outlook
    first = _first_row(pool, pace.budget)
    if outlook is None or _gained_history(outlook, pool, first):
        outlook, rows = Outlook.empty(int(table.local_time[first])), np.arange(first, len(table))
    else:
        first = max(first, int(np.searchsorted(table.time, pace.newest, "right")))
        offered = pool.labels.feedback[first:] != UNKNOWN
        offered[pool.candidates[pool.candidates >= first] - first] = True
        rows, model = first + np.flatnonzero(offered), previous or model
    risk = model.risk(pool, rows) if len(rows) else None
    priority = priority_of(pace.stakes, pool, rows, risk, model.features, on_arrival=True)
    rows, priority = best_of_cards(pool, rows, priority)
    until = int(table.local_time[-1])
    outlook = outlook.extended(table.local_time[rows], priority, until, pace.budget)
    return replace(pace, outlook=outlook, newest=int(table.time[-1]))


def note_instant_alerts(state: dict[str, Any], pool: Pool, previous: Model, since: int) -> None:
    """Tell the calibration of the reviews that no round raised, at the risk that they had."""
    rows = np.flatnonzero(pool.labels.feedback != UNKNOWN)
    rows = rows[pool.labels.feedback_at[rows] > since]
    card = pool.transactions.card[rows]
    is_referred = np.isin(pool.transactions.id[rows], list(pool.referred))
    rows = rows[~np.isin(card, card[is_noted(state, pool, rows) | is_referred])]
    if len(rows):
        note_alerts(state, pool, *best_of_cards(pool, rows, previous.risk(pool, rows)))


def best_of_cards(
    pool: Pool, rows: Rows, priority: Floats, most: int | None = None
) -> tuple[Rows, Floats]:
    """Each card's most urgent row and its priority, for the `most` urgent cards, in that order."""
    if most is not None and len(rows) > (few := _ROWS_A_CARD * most + 1):
        high = priority >= np.partition(priority, -few)[-few]
        best = best_of_cards(pool, rows[high], priority[high])
        if len(best[0]) >= most:
            return best[0][:most], best[1][:most]
    order = np.argsort(-priority, kind="stable")
    order = order[~pd.Index(pool.transactions.card[rows[order]]).duplicated()][:most]
    return rows[order], priority[order]


def is_silent(pool: Pool) -> bool:
    """Whether payments have stopped coming as they happen, as on a desk fed by a daily file."""
    time = pool.transactions.time
    newest = int(time[-1])
    if pool.clock - newest >= DAY:
        return True
    day_before, in_the_gap = np.searchsorted(time, [newest - DAY, pool.clock - DAY], "right")
    usual = len(time) - day_before
    return bool(in_the_gap - day_before >= max(_MISSED_PAYMENTS, _MISSED_SHARE * usual))


def _first_row(pool: Pool, budget: int) -> int:
    time = pool.transactions.time
    spans = time[-1] - DAY * np.array([days_to_keep(budget), 1])
    earliest, latest = np.searchsorted(time, spans)
    return int(min(max(earliest, len(time) - _MOST_ROWS), latest))


def _gained_history(outlook: Outlook, pool: Pool, first: int) -> bool:
    """Earlier days were imported after the outlook began."""
    return bool(pool.transactions.local_time[first] < outlook.since - DAY)
