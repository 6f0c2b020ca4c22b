"""The model of `recommended`: the pooled opinions of up to three experts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit

from strategies.arrays import Floats, Matrix, Rows
from strategies.learners import Fitted
from strategies.learners.boosting import Booster
from strategies.model import Model
from strategies.pool import Pool
from strategies.recommended import effects, scorecard
from strategies.recommended.effects import Effects
from strategies.recommended.norms import Norms
from strategies.recommended.silence import patient

EXPERTS = ("scorecard", "feedback", "delayed")
#: Rows scored at a time, which keeps their signs within the processor's cache.
_CHUNK = 16_384
#: No expert is surer than this. A forest says 0 or 1 wherever its few trees happen to agree.
_SUREST = {"feedback": (0.005, 0.995), "delayed": (1e-6, 0.995)}


@dataclass(frozen=True, eq=False)
class Expert:
    """A scorecard, a fitted learner, or a scorecard with effects and trees that correct it."""

    weights: Floats | None = None
    fitted: Fitted | None = None
    effects: Effects = field(default_factory=dict)

    def risk(self, x: Matrix, signs: Floats, norms: Norms | None = None) -> Floats:
        """`x` is evened. The effects are read through the `norms`."""
        if self.weights is None:
            return self.fitted.predict(x) if self.fitted else np.zeros(len(x))
        correction = self.fitted.margins(x) if isinstance(self.fitted, Booster) else 0
        by_value = effects.log_odds(norms, x, self.effects) if norms else 0
        return expit(scorecard.log_odds(signs, self.weights) + correction + by_value)

    def contributions(self, x: Matrix, norms: Norms) -> Floats:
        credit = self.fitted.contributions(norms.evened(x)) if self.fitted else np.zeros(x.shape)
        if self.weights is None:
            return credit
        credit = credit + effects.contributions(norms, x, self.effects)
        return credit + scorecard.contributions(norms, x, self.weights)

    def to_data(self) -> dict[str, Any]:
        fitted = self.fitted and self.fitted.to_data()
        return {"weights": self.weights, "fitted": fitted, "effects": self.effects}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        fitted = data["fitted"] and Fitted.from_data(data["fitted"])
        return cls(data["weights"], fitted, data.get("effects", {}))


class Panel(Model, kind="panel"):
    def __init__(
        self,
        norms: Norms,
        experts: Mapping[str, Expert],
        say: Mapping[str, float],
        trained_on: Mapping[str, Any],
        consensus: bool = False,
    ) -> None:
        self.norms, self.features = norms, norms.encoder.features
        self.experts = experts
        #: Each expert's weight in the average. They add up to 1.
        self.say = say
        self._trained_on = trained_on
        #: Whether the two trained experts are averaged in log-odds, so that both must see a risk.
        self.consensus = consensus

    def opinions(self, x: Matrix) -> dict[str, Floats]:
        signs, evened = scorecard.design(self.norms, x), self.norms.evened(x)
        return {name: each.risk(evened, signs, self.norms) for name, each in self.experts.items()}

    def _parts(self, x: Matrix) -> dict[str, Floats]:
        """Each expert's part of the risk.

        The trained experts learn from samples that hold fraud in very different shares, so in a
        plain average the larger risks would drown the other's order. The scorecard stays apart:
        trees that have never met a kind of fraud must not overrule its warning signs.
        """
        opinions = self.opinions(x)
        if self.consensus and _SUREST.keys() <= opinions.keys():
            odds = [logit(np.clip(opinions[name], *bounds)) for name, bounds in _SUREST.items()]
            agreed = np.average(odds, axis=0, weights=[self.say[name] for name in _SUREST])
            opinions |= dict.fromkeys(_SUREST, expit(agreed))
        return {name: self.say[name] * opinion for name, opinion in opinions.items()}

    def risk(self, pool: Pool, rows: Rows) -> Floats:
        matrices = self.norms.matrices(pool, rows, _CHUNK) if len(rows) else ()
        risks = [sum(self._parts(x).values(), np.zeros(len(x))) for x in matrices]
        return np.clip(np.concatenate([np.empty(0), *risks]), 0, 1)

    def explain(self, pool: Pool, rows: Rows) -> list[list[str]]:
        """Each expert's part of the risk is shared among the columns that moved that expert."""
        encoder = self.norms.encoder
        values = encoder.layout.values(patient(pool, self.norms.patience), rows)
        x = self.norms.in_one_currency(encoder.reduced(values.copy()), pool, rows)
        credit = np.zeros(x.shape)
        for name, part in self._parts(x).items():
            own = self.experts[name].contributions(x, self.norms)
            moved = np.maximum(np.abs(own).sum(axis=1), 1e-12)
            credit += own * (part / moved)[:, np.newaxis]
        reword = partial(effects.reworded, self.experts.get("delayed", Expert()).effects)
        return encoder.facts(pool, rows, credit, reword, values)

    @property
    def summary(self) -> dict[str, Any]:
        return {**self._trained_on, "weights": {n: round(w, 3) for n, w in self.say.items()}}

    @property
    def storable(self) -> bool:
        return all(e.fitted is None or e.fitted.storable for e in self.experts.values())

    def to_data(self) -> dict[str, Any]:
        return {
            "norms": self.norms.to_data(),
            "experts": {name: expert.to_data() for name, expert in self.experts.items()},
            "say": self.say,
            "trained_on": self._trained_on,
            "consensus": self.consensus,
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            Norms.from_data(data["norms"]),
            {name: Expert.from_data(expert) for name, expert in data["experts"].items()},
            data["say"],
            data["trained_on"],
            data.get("consensus", False),
        )
