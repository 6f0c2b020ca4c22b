"""The warning signs that hold for card fraud anywhere, and how much each is believed at first."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from strategies.arrays import Floats, Matrix
from strategies.features import Encoder
from strategies.pool import Pool
from strategies.recommended.norms import Norms, depth, tail
from strategies.transactions import ENTITIES

#: Log-odds for each step into a column's high tail, a step being e times as rare.
_TAIL_BELIEFS = {
    "card_over_usual": 0.4,
    "card_peak": 0.15,
    "card_count_1h": 0.2,
    "card_count_1d": 0.1,
    "card_new_merchants": 0.1,
    "merchant_over_usual": 0.0,
    "merchant_count_1h": 0.0,
    "account_over_usual": 0.1,
    "account_count_1h": 0.2,
    "account_count_1d": 0.2,
    "account_cards": 0.4,
    "device_count_1d": 0.1,
    "device_cards": 0.3,
}
_AMOUNT_BELIEF, _ODDNESS_BELIEF, _RARITY_BELIEF, _NOVELTY_BELIEF = 0.6, 1.0, 0.1, 0.5
_LINKS = ("share", "nearest", "genuine_since", "run_cards", "run_days", "run_amount")
_FADE_DAYS = 30


class Sign(NamedTuple):
    #: The column that puts the sign into words, or "" for the numeric attributes together.
    name: str
    #: Log-odds for each unit of `values`, before any label.
    belief: float
    values: Floats | Matrix


def learn_norms(encoder: Encoder, pool: Pool) -> Norms:
    norms, sample = Norms.fit(encoder, pool)
    return replace(norms, tails={sign.name: tail(sign.values) for sign in _extremes(norms, sample)})


def read_signs(norms: Norms, x: Matrix) -> list[Sign]:
    """A sign whose column the data lacks is left out."""
    extremes = (
        s._replace(values=depth(s.values, norms.tails[s.name])) for s in _extremes(norms, x)
    )
    links = (sign for entity in ENTITIES for sign in _links(norms, x, entity))
    return [*extremes, *_novelties(norms, x), *links]


def _extremes(norms: Norms, x: Matrix) -> Iterator[Sign]:
    """Only high tails count: a small amount or a quiet card is odd too, but seldom fraud."""
    # The more numeric columns a file has, the less of the story its amount tells.
    others = len(norms.numbers) / (len(norms.numbers) + 4)
    if norms.numbers:
        yield Sign("", _ODDNESS_BELIEF * others, norms.deviations(x).sum(axis=1))
    beliefs = {"amount": _AMOUNT_BELIEF * (1 - others) ** 2, **_TAIL_BELIEFS}
    rarities = {f"{category}_frequency" for category in norms.encoder.layout.vocabularies}
    for name, j in norms.columns.items():
        if name in rarities:
            yield Sign(name, _RARITY_BELIEF, 1 / (np.abs(x[:, j]) + 1e-4))
        elif name in beliefs and name.endswith(("_over_usual", "_peak")):
            # A ratio to the usual amount means less when few payments set that amount.
            sureness = _sureness(norms, x, name.partition("_")[0], half=2)
            yield Sign(name, beliefs[name], 1 + np.log(np.maximum(x[:, j], 1)) * sureness)
        elif name in beliefs:
            yield Sign(name, beliefs[name], x[:, j])


def _novelties(norms: Norms, x: Matrix) -> Iterator[Sign]:
    sureness = _sureness(norms, x, "card", half=10)
    for name, j in norms.columns.items():
        if name.startswith("card_familiar_"):
            yield Sign(name, _NOVELTY_BELIEF, (x[:, j] == 0) * sureness)


def _links(norms: Norms, x: Matrix, entity: str) -> Iterator[Sign]:
    """Fraud nearby: much of it, lately, on several cards, and with nothing genuine since."""
    prefix = f"{entity}_fraud_"
    if any(prefix + name not in norms.columns for name in _LINKS):
        return
    share, days, genuine, cards, age, least = (x[:, norms.columns[prefix + n]] for n in _LINKS)
    unbroken, blame = genuine == 0, np.ones(len(x))
    if entity == "merchant" and "amount" in norms.tails:
        # A large fraud is explained by its card, and says less about where it was spent.
        blame -= np.minimum(depth(least, norms.tails["amount"]), 1)
        yield Sign(prefix + "run_amount", 0.0, (1 - blame) * unbroken)
    fresh = np.fmax(np.exp(-np.abs(days) / _FADE_DAYS), 0)
    yield Sign(prefix + "share", 1.5, np.fmax(share, 0))
    yield Sign(prefix + "nearest", 1.0, np.square(fresh * fresh * fresh))
    yield Sign(prefix + "genuine_since", 5.0, unbroken * blame * fresh)
    yield Sign(prefix + "run_cards", 1.0, unbroken * np.log(np.fmax(cards, 1)))
    # Every breach is found and closed in the end, so a run of over three weeks counts for less.
    yield Sign(prefix + "run_days", -2.0, unbroken * 4 * np.fmax(age / _FADE_DAYS - 0.7, 0))


def _sureness(norms: Norms, x: Matrix, entity: str, half: int) -> Floats:
    """From 0 with no earlier payment, through 0.5 with `half` of them, towards 1."""
    column = norms.columns.get(f"{entity}_count_30d")
    earlier = np.zeros(len(x)) if column is None else np.fmax(x[:, column] - 1.0, 0)
    return earlier / (earlier + half)
