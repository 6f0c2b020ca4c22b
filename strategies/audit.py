"""What does the queue miss? A random sample of the cards that it left behind can tell.

Once the strategy has spent its part of a day's budget, the rest goes to cards drawn at equal
chances from those it did not pick. No model has a say, so fraud to which the model is blind counts
in full.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv

from strategies.cards import number_cards
from strategies.context import Pick
from strategies.pool import Pool
from strategies.round import Round

REASON = "drawn at random for the audit"
CONFIDENCE = 0.95

#: Keeps the draw apart from the round's other random streams.
_STREAM = 7


def audit_size(budget: int, share: float) -> int:
    """The audit's cards a day. Any share gets one, but never the queue's last.

    >>> audit_size(100, 0.05), audit_size(10, 0.01), audit_size(1, 0.5), audit_size(100, 0)
    (5, 1, 0, 0)
    """
    return min(max(round(budget * share), 1), budget - 1) if share else 0


def frame(pool: Pool) -> Pool:
    """Only the candidates' oldest day: a live desk can still come back to the later ones."""
    day = pool.transactions.day[pool.candidates]
    return replace(pool, candidates=pool.candidates[day == day.min()]) if len(day) else pool


def audit_round(
    rank: Callable[..., Round], pool: Pool, *, size: int, seed: int, number: int
) -> Round:
    """Draw `size` cards. Each pick's score is the probability with which it was drawn.

    `rank` is a round that lacks only its `limit`. It picks nothing, and supplies the risks.
    """
    result = rank(limit=0)
    card = number_cards(pool.transactions.card[pool.candidates])
    cards = int(card.max(initial=-1)) + 1
    rng = np.random.default_rng([seed, number, _STREAM])
    drawn = rng.choice(cards, min(size, cards), replace=False)
    risk = np.zeros(len(card)) if result.risk is None else result.risk
    picks = []
    for each in drawn:
        own = np.flatnonzero(card == each)
        top = pool.candidates[own[risk[own].argmax()]]
        picks.append(Pick(int(top), len(drawn) / cards, REASON))
    return replace(result, picks=tuple(picks))


@dataclass(frozen=True)
class Draw:
    """One day's audit."""

    #: The cards that the queue left, and those of them that got a verdict.
    cards: int
    reviewed: int
    frauds: int


@dataclass(frozen=True)
class Missed:
    """Defrauded cards that the queue left, counted once for each day."""

    estimate: float
    low: float
    high: float


def estimate_missed(draws: Sequence[Draw]) -> Missed | None:
    """Horvitz and Thompson's estimate, with Fay and Feuer's gamma interval.

    An audit often finds no fraud at all, where the usual normal interval has no width. The gamma
    interval allows for one more fraud of the greatest weight, and so keeps its coverage.

    >>> missed = estimate_missed([Draw(cards=10_000, reviewed=100, frauds=0)])
    >>> missed.estimate, missed.low, round(missed.high)
    (0.0, 0.0, 369)
    """
    counts = np.array([(d.cards, d.reviewed, d.frauds) for d in draws if d.reviewed], float)
    if not len(counts):
        return None
    cards, reviewed, frauds = counts.T
    weight, tail = cards / reviewed, (1 - CONFIDENCE) / 2
    total, variance, step = weight @ frauds, weight**2 @ frauds, weight.max()
    low = _gamma_quantile(tail, total, variance) if total else 0.0
    high = _gamma_quantile(1 - tail, total + step, variance + step**2)
    # What the reviews saw is certain.
    fewest, most = frauds.sum(), (cards - reviewed + frauds).sum()
    return Missed(float(total), float(max(low, fewest)), float(min(high, most)))


def _gamma_quantile(level: float, mean: float, variance: float) -> float:
    return float(gammaincinv(mean**2 / variance, level) * variance / mean)
