"""The latest alerts as they looked when they were raised, and what each expert said of them."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats, Matrix, Rows
from strategies.labels import FRAUD, UNKNOWN
from strategies.pool import Pool
from strategies.recommended.model import EXPERTS, Panel

#: An alert counts half as much once this many later ones have been raised.
HALF_LIFE = 100
_KEPT = 4_000
_LEARNING_RATE = 0.15
#: No expert is silenced for good, since the next change of tactics may suit it.
_MOST_PENALTY = 3.0


@dataclass(frozen=True, eq=False)
class Record:
    """One entry per alert, oldest first. It holds no label, so an undo leaves no trace."""

    #: The names of the columns of `evidence`.
    names: list[str]
    evidence: Matrix
    ids: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    #: A column for each of `EXPERTS`, missing where it was not trained yet.
    said: Floats = field(default_factory=lambda: np.empty((0, len(EXPERTS))))

    @classmethod
    def resume(cls, data: dict[str, Any] | None, names: list[str]) -> Self:
        """Start afresh if the data has gained or lost an entity."""
        if data and data["names"] == names:
            return cls(**data)
        return cls(names, np.empty((0, len(names)), np.float32))

    def extended(self, panel: Panel, pool: Pool, rows: Rows) -> Self:
        x = panel.norms.matrix(pool, rows)
        opinions, absent = panel.opinions(x), np.full(len(rows), np.nan)
        said = np.column_stack([opinions.get(name, absent) for name in EXPERTS])
        evidence = x[:, [panel.norms.columns[name] for name in self.names]]
        return type(self)(
            self.names,
            np.vstack([self.evidence, evidence])[-_KEPT:],
            np.append(self.ids, pool.transactions.id[rows])[-_KEPT:],
            np.vstack([self.said, said])[-_KEPT:],
        )

    def restore(self, x: Matrix, columns: dict[str, int], ids: NDArray[np.int64]) -> None:
        """Give past alerts the evidence that they had, some of which has since left the window."""
        _, alerts, places = np.intersect1d(self.ids, ids, return_indices=True)
        own = np.array([columns[name] for name in self.names], np.intp)
        x[np.ix_(places, own)] = self.evidence[alerts]

    def answered(self, pool: Pool) -> tuple[Rows, Rows]:
        """The entries that have a verdict, and their rows in the pool."""
        reviewed = np.flatnonzero(pool.labels.feedback != UNKNOWN)
        ids = pool.transactions.id[reviewed]
        _, alerts, places = np.intersect1d(self.ids, ids, return_indices=True)
        return alerts, reviewed[places]

    def opinions(self, alerts: Rows) -> Floats:
        """An expert that was absent is taken to have agreed with the others."""
        said = self.said[alerts]
        return np.where(np.isnan(said), np.nanmean(said, axis=1, keepdims=True), said)

    def merit(self, pool: Pool) -> dict[str, float]:
        """A factor for each expert's weight: exp(−η × its squared error beyond the best one's)."""
        alerts, rows = self.answered(pool)
        fraud = np.full(len(self.ids), np.nan)
        fraud[alerts] = pool.labels.current[rows] == FRAUD
        errors = (self.said - fraud[:, np.newaxis]) ** 2
        # An expert that was absent is taken to have done as well as the others.
        usual = np.nansum(errors, axis=1) / np.maximum(np.isfinite(errors).sum(axis=1), 1)
        recency = 0.5 ** (np.arange(len(errors))[::-1] / HALF_LIFE)
        regret = np.nansum((errors - usual[:, np.newaxis]) * recency[:, np.newaxis], axis=0)
        penalty = np.minimum(_LEARNING_RATE * (regret - regret.min()), _MOST_PENALTY)
        return dict(zip(EXPERTS, np.exp(-penalty).tolist(), strict=True))
