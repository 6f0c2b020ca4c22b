"""The money that a review is expected to save.

Ranking by risk needs only the order of the risks. Multiplying by an amount needs their size, and
picks out the rows whose small risk is most overrated.
"""

import numpy as np
from scipy.special import expit, logit

from strategies.arrays import Floats, Rows
from strategies.context import Context
from strategies.labels import FRAUD
from strategies.recommended import scorecard
from strategies.recommended.currencies import Rates
from strategies.recommended.model import EXPERTS, Panel
from strategies.recommended.record import Record

_SHORTLIST = 2_000
#: A long shot is a risk below this share of one that the round could have instead.
_LONG_SHOT = 0.7


def expected_money(context: Context) -> Floats:
    """For each candidate; 0 beyond a shortlist."""
    if not len(context.rows):
        return np.empty(0)
    table = context.pool.transactions
    rates = Rates.fit(table)

    def stakes(rows: Rows) -> Floats:
        return np.maximum(table.amount[rows] * rates.of(table.currency[rows]), 0)

    stake, risk = stakes(context.rows), context.risk
    best = np.argsort(-risk * stake, kind="stable")[: max(_SHORTLIST, 10 * context.size)]
    chance = risk[best]
    if isinstance(panel := context.model, Panel):
        usual = np.log1p(np.median(stake))
        opinions = panel.opinions(panel.norms.matrix(context.pool, context.rows[best]))
        weights = np.array([0, *(panel.say[name] for name in opinions), 0])
        if "record" in context.state:
            record = Record(**context.state["record"])
            alerts, rows = record.answered(context.pool)
            said = record.opinions(alerts)[:, [EXPERTS.index(name) for name in opinions]]
            fraud = context.pool.labels.current[rows] == FRAUD
            past = _design(said, np.log1p(stakes(rows)) - usual)
            weights = scorecard.update(weights, past, fraud, np.ones(len(rows)))
        now = _design(np.column_stack([*opinions.values()]), np.log1p(stake[best]) - usual)
        chance = expit(scorecard.log_odds(now, weights))
    within_reach = np.sort(risk)[-2 * max(context.size, 1) :][0]
    money = np.zeros(len(risk))
    money[best] = doubted(chance, _LONG_SHOT * within_reach) * stake[best]
    return money


def doubted(chance: Floats, long_shot: float) -> Floats:
    """Halves a chance at `long_shot`, and leaves one far above it nearly alone.

    >>> doubted(np.array([0.02, 0.2, 0.9]), 0.2).round(4).tolist()
    [0.0002, 0.1, 0.8576]
    """
    return chance**3 / np.maximum(chance**2 + long_shot**2, 1e-300)


def _design(opinions: Floats, size: Floats) -> Floats:
    """For a regression of past verdicts on each expert's log-odds and on the amount's size."""
    return np.column_stack([np.ones(len(size)), logit(np.clip(opinions, 1e-3, 0.99)), size])
