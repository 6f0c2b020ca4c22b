"""How urgent a payment is. A card is as urgent as the most urgent of its waiting payments."""

import numpy as np

from strategies.arrays import Floats, Rows, Times
from strategies.days import HOUR
from strategies.features import Features
from strategies.live.pace import Pace
from strategies.live.stakes import Stakes
from strategies.model import Model
from strategies.pool import Pool

INSTANT_REASON = "among today's most urgent, so raised at once"
#: The priority that an alert gains for each hour in the queue.
AGEING = 0.02
#: Of every card, while there is no model.
UNRANKED = 0.01

_MARGIN = 1e-9


def assess(model: Model, pace: Pace | None, pool: Pool, rows: Rows) -> tuple[Floats, Floats]:
    """Each row's risk and priority. The pool need hold only the histories of the rows' entities."""
    risk = model.risk(pool, rows) if len(rows) else np.empty(0)
    return risk, priority_of(pace.stakes if pace else None, pool, rows, risk)


def priority_of(
    stakes: Stakes | None,
    pool: Pool,
    rows: Rows,
    risk: Floats | None,
    profiled: Features | None = None,
    *,
    on_arrival: bool = False,
) -> Floats:
    """Above 0 and below 1. It is that at the pool's clock, or else as each payment came.

    `profiled` are the features whose profiles the pool holds ready, if it does.
    """
    if risk is None or not len(rows):
        return np.full(len(rows), UNRANKED)
    age = np.maximum(pool.clock - pool.transactions.time[rows], 0) * (not on_arrival)
    priority = stakes.priority(pool, rows, risk, age, profiled) if stakes else risk
    return np.minimum(np.fmax(priority, _MARGIN), 1 - _MARGIN)


def in_queue(priority: Floats, age: Times) -> Floats:
    """An alert on an old payment can wait for a fresh one, so it falls by up to half."""
    return priority * (1 - 0.5 * age / (age + HOUR))


def queue_order(priority: float, waited: int) -> float:
    """The highest is reviewed first. Waiting counts, so that a doubtful card is not starved."""
    return priority + AGEING * waited / HOUR
