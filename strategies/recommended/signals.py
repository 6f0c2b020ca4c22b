"""The warning signs that hold for card fraud anywhere, and how much each is believed at first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from strategies.arrays import Floats, Matrix
from strategies.features import Encoder
from strategies.transactions import ENTITIES

#: A value is a sign once fewer than e⁻² (14%) of payments reach it.
_TAIL_DEPTHS = np.arange(2.0, 9.0)
#: One wild column must not outweigh several odd ones.
_MOST_DEVIATIONS = 6
_FADE_DAYS = 20

#: Log-odds for each step into the high tail, a step being e times as rare.
_HABIT_BELIEFS = {
    "card": {"over_usual": 0.4, "peak": 0.15, "count_1h": 0.2, "count_1d": 0.1},
    "merchant": {"over_usual": 0.0, "count_1h": 0.0},
    "account": {"over_usual": 0.1, "count_1h": 0.2, "count_1d": 0.2, "cards": 0.4},
    "device": {"count_1d": 0.1, "cards": 0.3},
}
_AMOUNT_BELIEF, _NOVELTY_BELIEF, _RARITY_BELIEF, _ODDNESS_BELIEF = 0.6, 0.5, 0.1, 1.0


class Sign(NamedTuple):
    #: The column that puts the sign into words, or -1 for the numeric attributes together.
    column: int
    #: Log-odds for each unit of `values`, before any label.
    belief: float
    values: Floats


@dataclass(frozen=True, eq=False)
class Norms:
    """What is ordinary in one data set, which lets the same beliefs serve every data set."""

    names: list[str]
    #: The columns of the numeric attributes, with their medians and standard deviations.
    numbers: list[int]
    centres: Floats
    spreads: Floats
    #: By sign: values in its high tail, and how deep in the tail each lies.
    tails: dict[str, Floats]

    @classmethod
    def fit(cls, encoder: Encoder, x: Matrix) -> Self:
        """`x` is an even sample of the transactions."""
        layout, names = encoder.layout, encoder.names
        attributes = layout.names[len(layout.derived) :][: len(layout.numbers)]
        numbers = [j for j, name in enumerate(names) if name in attributes and _varies(x[:, j])]
        values = x[:, numbers].astype(np.float64)
        centres = np.array([np.nanmedian(column) for column in values.T])
        norms = cls(names, numbers, centres, np.array([np.nanstd(c) for c in values.T]), {})
        norms.tails.update({name: _tail(sign.values) for name, sign in norms._extremes(x)})
        return norms

    def signs(self, x: Matrix) -> list[Sign]:
        extremes = [
            sign._replace(values=_depth(sign.values, self.tails[name]))
            for name, sign in self._extremes(x)
        ]
        return [*extremes, *self._novelties(x), *self._links(x)]

    def deviations(self, x: Matrix) -> Floats:
        """The squared and capped z-score of each numeric attribute."""
        z = (x[:, self.numbers] - self.centres.astype(np.float32)) / self.spreads
        return np.nan_to_num(np.minimum(z * z, _MOST_DEVIATIONS**2), copy=False)

    def _extremes(self, x: Matrix) -> Iterator[tuple[str, Sign]]:
        """Only high tails count: a small amount or a quiet card is odd too, but seldom fraud."""
        # The more numeric columns a file has, the less of the story its amount tells.
        others = len(self.numbers) / (len(self.numbers) + 4)
        if self.numbers:
            yield "oddness", Sign(-1, _ODDNESS_BELIEF * others, self.deviations(x).sum(axis=1))
        beliefs = {f"{e}_{h}": b for e, habits in _HABIT_BELIEFS.items() for h, b in habits.items()}
        beliefs["amount"] = _AMOUNT_BELIEF * (1 - others) ** 2
        for j, name in enumerate(self.names):
            if name in beliefs:
                yield name, Sign(j, beliefs[name], self._tempered(x, j))
            elif name.endswith("_frequency"):
                yield name, Sign(j, _RARITY_BELIEF, 1 / (np.abs(x[:, j]) + 1e-4))

    def _tempered(self, x: Matrix, column: int) -> Floats:
        """A ratio to the usual amount means less when few payments set that amount."""
        entity, _, habit = self.names[column].partition("_")
        if habit not in ("over_usual", "peak"):
            return x[:, column].astype(np.float64)
        earlier = self._earlier(x, entity)
        return 1 + np.log(np.maximum(x[:, column], 1)) * earlier / (earlier + 2)

    def _novelties(self, x: Matrix) -> Iterator[Sign]:
        for j, name in enumerate(self.names):
            if name.startswith("card_familiar_"):
                earlier = self._earlier(x, "card")
                yield Sign(j, _NOVELTY_BELIEF, (x[:, j] == 0) * earlier / (earlier + 10))

    def _links(self, x: Matrix) -> Iterator[Sign]:
        """Fraud nearby: much of it, lately, on several cards, and with nothing genuine since."""
        for entity in ENTITIES:
            names = [f"{entity}_fraud_{name}" for name in _LINKS]
            if not set(names) <= set(self.names):
                continue
            share, nearest, since, cards, amount = places = [*map(self.names.index, names)]
            frauds, days, genuine, run, least = x[:, places].T.astype(np.float64)
            unbroken = genuine == 0
            yield Sign(share, 2.0, np.nan_to_num(frauds))
            yield Sign(nearest, 1.5, np.nan_to_num(np.exp(-np.abs(days) / _FADE_DAYS * 4)))
            yield Sign(since, 2.5, np.where(unbroken, np.exp(-np.abs(days) / _FADE_DAYS), 0))
            yield Sign(cards, 1.0, np.where(unbroken, np.log(np.fmax(run, 1)), 0))
            if entity == "merchant" and "amount" in self.tails:
                # A large fraud is explained by its card, and says less about where it was spent.
                large = np.minimum(_depth(least, self.tails["amount"]) / 2, 1)
                yield Sign(amount, -2.0, large * unbroken)

    def _earlier(self, x: Matrix, entity: str) -> Floats:
        name = f"{entity}_count_30d"
        counts = x[:, self.names.index(name)] if name in self.names else np.ones(len(x))
        return np.fmax(counts - 1.0, 0)

    def to_data(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        return cls(**data)


_LINKS = ("share", "nearest", "genuine_since", "run_cards", "run_amount")


def _varies(column: Matrix) -> bool:
    present = column[np.isfinite(column)]
    return bool(len(present)) and bool(present.min() < present.max())


def _tail(sample: Floats) -> Floats:
    """Rising values, and for each the log of how rare it is to reach it, less 2."""
    ordered = np.sort(sample[np.isfinite(sample)]).astype(np.float64)
    if not len(ordered):
        return np.zeros((2, 0))
    ranks = (len(ordered) * -np.expm1(-_TAIL_DEPTHS)).astype(np.intp)
    values = np.unique(ordered[np.append(len(ordered) // 2, ranks)])
    reaching = len(ordered) - np.searchsorted(ordered, values)
    return np.array([values, np.maximum(np.log(len(sample) / reaching) - _TAIL_DEPTHS[0], 0)])


def _depth(values: Floats, tail: Floats) -> Floats:
    """Past the sample's end the depth still grows, so that the most extreme keep their order."""
    depth = np.zeros(len(values))
    if tail.size:
        knots, depths = tail
        high = np.flatnonzero(values > knots[0])
        beyond = np.clip(values[high] / max(knots[-1], 1e-9), 1, 20)
        depth[high] = np.interp(values[high], knots, depths) + np.log(beyond)
    return depth
