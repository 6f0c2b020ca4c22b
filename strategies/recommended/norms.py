"""What is ordinary in one data set, which lets the same beliefs serve every data set."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from strategies.arrays import Floats, Matrix, Rows
from strategies.features import Encoder
from strategies.pool import Pool
from strategies.recommended.currencies import Rates, evenly
from strategies.recommended.silence import patient

#: A value is in the high tail once fewer than e⁻² (14%) of payments reach it.
_TAIL_DEPTHS = np.arange(2.0, 9.0)
#: One wild column must not outweigh several odd ones.
_MOST_DEVIATIONS = 6
#: The endings of the derived columns that do not span orders of magnitude.
_BOUNDED = ("hour", "_nearest", "_run_days")
_MONEY = ("amount", "_sum_1d")


@dataclass(frozen=True, eq=False)
class Norms:
    encoder: Encoder
    rates: Rates
    #: The columns of the numeric attributes, with their medians and standard deviations.
    numbers: list[int]
    centres: Matrix
    spreads: Matrix
    #: The `tail` of each warning sign that is measured by its rarity.
    tails: dict[str, Floats]
    #: For how long, in microseconds, a payment's silence is no evidence that it is genuine.
    patience: int = 0

    @classmethod
    def fit(cls, encoder: Encoder, pool: Pool) -> tuple[Self, Matrix]:
        """The norms, still without their tails, and the sample to take those from."""
        rates, none = Rates.fit(pool.transactions), np.empty(0, np.float32)
        x = cls(encoder, rates, [], none, none, {}).matrix(pool, evenly(pool.transactions))
        layout = encoder.layout
        attributes = layout.names[len(layout.derived) :][: len(layout.numbers)]
        numbers, centres, spreads = [], [], []
        for j, name in enumerate(encoder.names):
            present = x[np.isfinite(x[:, j]), j].astype(np.float64) if name in attributes else none
            if len(present) and np.float32(present.std()) > 0:
                numbers.append(j)
                centres.append(np.median(present))
                spreads.append(present.std())
        centre, spread = np.array([centres, spreads], np.float32)
        return cls(encoder, rates, numbers, centre, spread, {}), x

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.encoder.names)}

    def matrix(self, pool: Pool, rows: Rows) -> Matrix:
        """The rows' features, with all money on the scale of the commonest currency."""
        return self.in_one_currency(
            self.encoder.transform(patient(pool, self.patience), rows), pool, rows
        )

    def matrices(self, pool: Pool, rows: Rows, size: int) -> Iterator[Matrix]:
        """The `matrix` in parts of so many rows, so that the whole is never in memory."""
        pool, encoder = patient(pool, self.patience), self.encoder
        labelled = encoder.features.label_values(pool, rows)
        for start in range(0, len(rows), size):
            own = slice(start, start + size)
            x = encoder.reduced(encoder.layout.values(pool, rows[own], labelled[own]))
            yield self.in_one_currency(x, pool, rows[own])

    def in_one_currency(self, x: Matrix, pool: Pool, rows: Rows) -> Matrix:
        """It changes `x` itself."""
        if len(self.rates.currencies) > 1:
            money = [j for name, j in self._derived.items() if name.endswith(_MONEY)]
            x[:, money] *= self.rates.of(pool.transactions.currency[rows])[:, np.newaxis]
        return x

    def evened(self, x: Matrix) -> Matrix:
        """Amounts, counts and ratios on a log scale, where a cut at random can find their bulk."""
        evened = np.abs(x)
        np.copysign(np.log1p(evened, out=evened), x, out=evened)
        evened[:, self._unskewed] = x[:, self._unskewed]
        return evened

    def deviations(self, x: Matrix) -> Matrix:
        """The squared and capped z-score of each numeric attribute."""
        with np.errstate(over="ignore"):
            z = np.abs(x[:, self.numbers] - self.centres) / self.spreads
        return np.fmax(np.minimum(z, _MOST_DEVIATIONS), 0) ** 2

    @cached_property
    def _derived(self) -> dict[str, int]:
        return {name: j for name, j in self.columns.items() if name in self.encoder.layout.derived}

    @cached_property
    def _unskewed(self) -> Rows:
        return np.flatnonzero(
            [n not in self._derived or n.endswith(_BOUNDED) for n in self.columns]
        )

    def to_data(self) -> dict[str, Any]:
        names = ("numbers", "centres", "spreads", "tails", "patience")
        plain = {name: getattr(self, name) for name in names}
        return {"encoder": self.encoder.to_data(), "rates": vars(self.rates), **plain}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        parts = {"encoder": Encoder.from_data(data["encoder"]), "rates": Rates(**data["rates"])}
        return cls(**{**data, **parts})


def tail(sample: Floats | Matrix) -> Floats:
    """A row of rising values, and a row of their depths: −ln(the share that reach one) − 2."""
    ordered = np.sort(sample[np.isfinite(sample)]).astype(np.float64)
    if not len(ordered):
        return np.zeros((2, 0))
    ranks = (len(ordered) * -np.expm1(-_TAIL_DEPTHS)).astype(np.intp)
    values = np.unique(ordered[np.append(len(ordered) // 2, ranks)])
    reaching = len(ordered) - np.searchsorted(ordered, values)
    return np.array([values, np.maximum(np.log(len(sample) / reaching) - _TAIL_DEPTHS[0], 0)])


def depth(values: Floats | Matrix, known_tail: Floats) -> Floats:
    """Past the sample's end the depth still grows, so that the most extreme keep their order."""
    result = np.zeros(len(values))
    if known_tail.size:
        knots, depths = known_tail
        (high,) = (values > knots[0]).nonzero()
        if len(high):
            result[high] = np.interp(own := values[high], knots, depths)
            (far,) = (own > (end := max(knots[-1], 1e-9))).nonzero()
            if len(far):
                result[high[far]] += np.log(np.minimum(own[far] / end, 20))
    return result
