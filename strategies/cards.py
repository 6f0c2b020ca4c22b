"""From the scores of transactions to a ranking of cards.

The combining functions are those of Carcillo et al., *An Assessment of Streaming Active Learning
Strategies for Real-Life Credit Card Fraud Detection*, section 4.5.2.
"""

from abc import abstractmethod

import numpy as np
import pandas as pd
from pydantic import Field

from strategies.arrays import Floats, Keys, Rows
from strategies.parts import Choice


class CardScore(Choice, family="card score"):
    """Combines the risks of a card's transactions into the card's."""

    @abstractmethod
    def combine(self, risk: Floats, card: Rows) -> Floats:
        """One score per card. `card` numbers each transaction's card, from 0 and with no gaps."""


class Max(CardScore, kind="max"):
    """A card is as risky as its riskiest transaction (equation 2)."""

    def combine(self, risk: Floats, card: Rows) -> Floats:
        highest = np.full(card.max(initial=-1) + 1, -np.inf)
        np.maximum.at(highest, card, risk)
        return highest


class Softmax(CardScore, kind="softmax"):
    """Σ p·exp(αp) / Σ exp(αp): a mean that nears the maximum as α grows (equation 3)."""

    alpha: float = Field(1.0, ge=0)

    def combine(self, risk: Floats, card: Rows) -> Floats:
        weight = np.exp(self.alpha * (risk - Max().combine(risk, card)[card]))
        return np.bincount(card, risk * weight) / np.bincount(card, weight)


class Logarithmic(CardScore, kind="log"):
    """Σ −1 / log₁₀ s, where s is p − ε above a risk of 0.5, and ε below (equation 4).

    Risky transactions add up, and a harmless one hardly counts. An ε of 0 gives the limit.
    """

    epsilon: float = Field(1e-3, ge=0, lt=0.5)

    def combine(self, risk: Floats, card: Rows) -> Floats:
        s = np.where(risk > 0.5, risk - self.epsilon, self.epsilon)
        with np.errstate(divide="ignore"):
            return Sum().combine(-1 / np.log10(np.minimum(s, np.nextafter(1, 0))), card)


class AnyFraud(CardScore, kind="any"):
    """1 − Π(1 − p): the chance that at least one transaction is a fraud, if independent."""

    def combine(self, risk: Floats, card: Rows) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.expm1(np.bincount(card, np.log1p(-risk)))


class Sum(CardScore, kind="sum"):
    """Σ p: the frauds to expect on the card, or the money if each risk is times its amount."""

    def combine(self, risk: Floats, card: Rows) -> Floats:
        return np.bincount(card, risk).astype(np.float64)


def number_cards(cards: Keys) -> Rows:
    """Number the cards in order of appearance, so that nothing depends on their keys' values."""
    return pd.factorize(cards)[0]


def top_cards(
    scores: Floats, cards: Keys, count: int, combine: CardScore, rng: np.random.Generator
) -> tuple[Rows, Floats]:
    """The best `count` cards, best first: the place of each one's top transaction, and its score.

    Ties fall at random, so that a model with few distinct scores favours no time of day.
    """
    if isinstance(combine, Max):
        places = _leaders(scores, cards, count, rng)
        return places, scores[places]
    card = number_cards(cards)
    combined = combine.combine(scores, card)[card]
    contenders = np.flatnonzero(np.isin(card, card[_leaders(combined, cards, count, rng)]))
    order = contenders[np.lexsort((-scores[contenders], -combined[contenders]))]
    places = _first_of_each(order, cards)
    return places, combined[places]


def _leaders(scores: Floats, cards: Keys, count: int, rng: np.random.Generator) -> Rows:
    """Sort only the top of the scores, and go deeper if it holds too few cards."""
    depth = 2 * max(count, 1)
    while True:
        floor = np.partition(scores, -depth)[-depth] if depth < len(scores) else -np.inf
        top = rng.permutation(np.flatnonzero(scores >= floor))
        places = _first_of_each(top[np.argsort(-scores[top], kind="stable")], cards)
        if len(places) >= count or len(top) == len(scores):
            return places[:count]
        depth *= 8


def _first_of_each(order: Rows, cards: Keys) -> Rows:
    return order[~pd.Index(cards[order]).duplicated()]
