"""What the parts of a strategy are given in a round."""

import copy
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from strategies.arrays import Floats, Keys, Mask, Matrix, Rows
from strategies.cards import CardScore, Max, top_cards
from strategies.errors import InputError
from strategies.features import Encoder, Features
from strategies.labels import Scenario
from strategies.learners import Learner
from strategies.model import Model
from strategies.pool import Pool


class NotReadyError(Exception):
    """A part lacks the labels that it needs, so the round falls back on an earlier phase."""


@dataclass(frozen=True)
class Pick:
    """A card to review."""

    #: The card's top transaction, as a position in the pool.
    row: int
    score: float
    #: Why, in an investigator's words.
    reason: str


@dataclass(frozen=True, eq=False)
class Examples:
    """Rows to learn from, and which of them are frauds."""

    rows: Rows
    fraud: Mask

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def both_classes(self) -> bool:
        return bool(self.fraud.any() and not self.fraud.all())


class _TrainingView(Protocol):
    @property
    def scenario(self) -> Scenario: ...

    def examples(self, pool: Pool, rng: np.random.Generator) -> Examples: ...


class _PhaseView(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def batch(self) -> int | None: ...


class StrategyView(Protocol):
    """What a part may read of the `Strategy` that is built from it."""

    @property
    def name(self) -> str: ...

    @property
    def batch(self) -> int | None: ...

    @property
    def features(self) -> Features: ...

    @property
    def learner(self) -> Learner: ...

    @property
    def training(self) -> _TrainingView: ...

    @property
    def cards(self) -> CardScore: ...

    @property
    def phases(self) -> Sequence[_PhaseView]: ...


class Knowledge:
    """What a round knows whichever candidates are in question. Each fact is worked out once."""

    def __init__(
        self, strategy: StrategyView, pool: Pool, seed: int, number: int, state: dict[str, Any]
    ) -> None:
        self.strategy, self.pool, self.state = strategy, pool, state
        self.seed, self.number = seed, number
        self.model: Model | None = None

    def generator(self, purpose: str) -> np.random.Generator:
        """Each purpose has its own stream, so what one part draws never shifts another's."""
        return np.random.default_rng([self.seed, self.number, zlib.crc32(purpose.encode())])

    @cached_property
    def encoder(self) -> Encoder:
        return self.strategy.features.fit(self.pool, np.arange(len(self.pool.transactions)))

    @cached_property
    def labelled(self) -> Examples:
        return self.strategy.training.examples(self.pool, self.generator("examples"))

    @cached_property
    def labelled_matrix(self) -> Matrix:
        return self.encoder.transform(self.pool, self.labelled.rows)


class Context:
    """The candidates of a round, and everything that may be used to choose among them."""

    def __init__(self, knowledge: Knowledge, *, budget: int, size: int) -> None:
        self._knowledge = knowledge
        self.strategy = knowledge.strategy
        self.pool = knowledge.pool
        #: Counts rounds from 1, over the whole run.
        self.number = knowledge.number
        #: Outlives the round. It holds what `strategies.storage` can; a part uses its own keys.
        self.state = knowledge.state
        self.rng = knowledge.generator("policy")
        #: Cards a day.
        self.budget = budget
        #: The cards to pick now.
        self.size = size
        #: The candidates, as ascending positions in the pool. Scores are aligned with them.
        self.rows: Rows = self.pool.candidates

    @property
    def encoder(self) -> Encoder:
        return self._knowledge.encoder

    @property
    def labelled(self) -> Examples:
        """The labelled pool, under the strategy's label scenario."""
        return self._knowledge.labelled

    @property
    def labelled_matrix(self) -> Matrix:
        return self._knowledge.labelled_matrix

    @property
    def trained(self) -> bool:
        return self._knowledge.model is not None

    @property
    def model(self) -> Model:
        """The round's model. Asking for it before one can be trained ends the policy's turn."""
        if self._knowledge.model is None:
            raise NotReadyError
        return self._knowledge.model

    @cached_property
    def cards(self) -> Keys:
        return self.pool.transactions.card[self.rows]

    @cached_property
    def matrix(self) -> Matrix:
        """The candidates' features."""
        return self.matrix_of(self.rows)

    @cached_property
    def risk(self) -> Floats:
        """The candidates' risks under `model`."""
        model = self.model
        return model.risk(self.pool, self.rows) if len(self.rows) else np.empty(0)

    def matrix_of(self, rows: Rows) -> Matrix:
        return self.encoder.transform(self.pool, rows)

    def narrow(self, rows: Rows | None = None, *, size: int | None = None) -> Self:
        """The same round with only some of the candidate rows, or another batch size."""
        narrowed = copy.copy(self)
        narrowed.size = self.size if size is None else size
        if rows is not None:
            narrowed.rows = np.array(rows, np.intp).ravel()
            if (narrowed.rows[1:] <= narrowed.rows[:-1]).any():
                narrowed.rows = np.unique(narrowed.rows)
            if np.array_equal(narrowed.rows, self.rows):
                return narrowed
            places = np.searchsorted(self.rows, narrowed.rows)
            for name in {"cards", "matrix", "risk"} & vars(self).keys():
                setattr(narrowed, name, getattr(self, name)[places])
        return narrowed

    def without(self, picks: Iterable[Pick]) -> Self:
        """The same round once these cards are taken: the rest of the batch is left to pick."""
        taken = self.pool.transactions.card[[pick.row for pick in picks]]
        left = self.rows[~pd.Index(self.cards).isin(taken)]
        return self.narrow(left, size=max(self.size - len(taken), 0))

    def top(
        self,
        scores: Floats,
        reason: str | Callable[[int], str],
        *,
        combine: CardScore | None = None,
    ) -> list[Pick]:
        """The `size` best cards, each ranked by its top transaction unless told to `combine`.

        `reason` is words, or a function from a place among the candidates to words.
        """
        if not self.size or not len(self.rows):
            return []
        places, card_scores = top_cards(
            self._finite(scores), self.cards, self.size, combine or Max(), self.rng
        )
        return [
            Pick(int(self.rows[place]), score, reason if isinstance(reason, str) else reason(place))
            for place, score in zip(places.tolist(), card_scores.tolist(), strict=True)
        ]

    def _finite(self, scores: Floats) -> Floats:
        scores = np.asarray(scores, np.float64)
        if scores.shape != self.rows.shape:
            raise InputError(
                f"A policy gave scores of shape {scores.shape} for {len(self.rows)} candidates. "
                "Return one score for each of context.rows."
            )
        finite = np.isfinite(scores)
        if finite.all():
            return scores
        low, high = scores[finite].min(initial=0) - 1, scores[finite].max(initial=0) + 1
        return np.nan_to_num(scores, nan=low, neginf=low, posinf=high)
