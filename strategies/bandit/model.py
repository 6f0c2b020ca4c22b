"""The bandit as a round's model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from strategies.arrays import Floats, Matrix, Rows
from strategies.bandit.arms import Arms
from strategies.bandit.contexts import Contexts
from strategies.bandit.replicates import Replicates
from strategies.bandit.tree import Node
from strategies.model import Model
from strategies.pool import Pool


@dataclass(eq=False)
class Bandit(Model, kind="bandit"):
    """Its risk is that of the mean replicate."""

    contexts: Contexts
    root: Node
    replicates: Replicates
    labels: int = 0
    frauds: int = 0
    #: A round asks for its candidates' contexts up to three times.
    _candidates: WeakKeyDictionary[Pool, Matrix] = field(default_factory=WeakKeyDictionary)

    def __post_init__(self) -> None:
        self.features = self.contexts.encoder.features

    def arms(self, pool: Pool, rows: Rows) -> Arms:
        if rows is not pool.candidates:
            return Arms(self.root, self.replicates, self.contexts(pool, rows))
        if pool not in self._candidates:
            self._candidates[pool] = self.contexts(pool, rows)
        return Arms(self.root, self.replicates, self._candidates[pool])

    def risk(self, pool: Pool, rows: Rows) -> Floats:
        return self.arms(pool, rows).risk()

    def explain(self, pool: Pool, rows: Rows) -> list[list[str]]:
        arms = self.arms(pool, rows)
        terms = arms.contexts * arms.theta.mean(axis=1)[arms.arm]
        return self.contexts.encoder.facts(pool, rows, terms[:, :-1].astype(np.float64))

    @property
    def summary(self) -> dict[str, Any]:
        arms = sum(not node.children for node in self.root.walk())
        return {"labels": self.labels, "frauds": self.frauds, "learner": "bandit", "arms": arms}

    def to_data(self) -> dict[str, Any]:
        return {
            "contexts": self.contexts.to_data(),
            "root": self.root.outline().to_data(),
            "replicates": self.replicates.count,
            "theta": list(self.replicates.theta.items()),
            "counts": [self.labels, self.frauds],
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            Contexts.from_data(data["contexts"]),
            Node.from_data(data["root"]),
            Replicates(data["replicates"], dict(data["theta"])),
            *data["counts"],
        )
