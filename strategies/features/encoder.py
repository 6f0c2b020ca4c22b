"""A fitted way from rows of a pool to the matrix that a learner sees, and back to words."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from strategies.arrays import Floats, Matrix, Rows
from strategies.features.categories import Vocabulary
from strategies.features.columns import QUANTILES
from strategies.features.facts import tell
from strategies.features.layout import Layout
from strategies.features.reduction import Projection, Selection
from strategies.learners.scaling import Scaler
from strategies.pool import Pool

if TYPE_CHECKING:
    from strategies.features.base import Features

#: The most rows that encodings and reductions are learnt from.
SAMPLE = 20_000
#: Enough rows to tell a high value from a usual one.
_SMALL_SAMPLE = 1_000


@dataclass(frozen=True, eq=False)
class Encoder:
    layout: Layout
    #: Each of the layout's columns at `QUANTILES`.
    quantiles: Floats
    reduction: Selection | Projection | None

    @classmethod
    def fit(cls, features: "Features", pool: Pool, rows: Rows) -> Self:
        layout = Layout.of(features, pool.transactions, _evenly(rows, SAMPLE))
        x = layout.values(pool, _evenly(rows, SAMPLE if features.reduce else _SMALL_SAMPLE))
        if not len(x):
            x = np.full((1, x.shape[1]), np.nan, np.float32)
        reduction = features.reduce.fit(x, layout.names) if features.reduce else None
        return cls(layout, _quantiles(x), reduction)

    @property
    def features(self) -> "Features":
        return self.layout.features

    @property
    def names(self) -> list[str]:
        """The names of the columns that `transform` gives."""
        return self.reduction.names(self.layout.names) if self.reduction else self.layout.names

    def transform(self, pool: Pool, rows: Rows) -> Matrix:
        x = self.layout.values(pool, rows)
        return self.reduction.apply(x) if self.reduction else x

    def facts(self, pool: Pool, rows: Rows, contributions: Floats) -> list[list[str]]:
        """Put a model's contributions on `transform(pool, rows)` into plain words."""
        x = self.layout.values(pool, rows)
        if self.reduction:
            contributions = self.reduction.trace_back(x, contributions)
        return tell(self.layout.columns(pool.transactions), self.quantiles, x, contributions)

    def to_data(self) -> dict[str, Any]:
        return {
            "features": self.features.to_table(),
            "derived": self.layout.derived,
            "numbers": self.layout.numbers,
            "vocabularies": {name: asdict(v) for name, v in self.layout.vocabularies.items()},
            "quantiles": self.quantiles,
            "reduction": asdict(self.reduction) if self.reduction else {},
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        from strategies.features.base import Features

        vocabularies = {name: Vocabulary(**v) for name, v in data["vocabularies"].items()}
        features = Features.parse(data["features"])
        layout = Layout(features, data["derived"], data["numbers"], vocabularies)
        match data["reduction"]:
            case {"kept": kept}:
                return cls(layout, data["quantiles"], Selection(kept))
            case {"scaler": scaler, "axes": axes}:
                return cls(layout, data["quantiles"], Projection(Scaler(**scaler), axes))
        return cls(layout, data["quantiles"], None)


def _evenly(rows: Rows, most: int) -> Rows:
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]


def _quantiles(x: Matrix) -> Floats:
    """Of the values that are present, which a sort puts first."""
    last = np.maximum(np.count_nonzero(~np.isnan(x), axis=0) - 1, 0)
    places = np.rint(np.outer(last, QUANTILES)).astype(np.intp)
    return np.take_along_axis(np.sort(x.T, axis=1), places, axis=1).astype(np.float64)
