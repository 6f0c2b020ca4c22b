"""Training that fits the strategy's learner to labelled rows."""

from abc import abstractmethod

import numpy as np

from strategies.arrays import Mask, Matrix
from strategies.context import Context, NotReadyError
from strategies.features import Encoder
from strategies.learners import Learner
from strategies.training.average import Average, Member, weighted
from strategies.training.base import Training


class Classifiers(Training):
    """Training whose model is an average of classifiers, so that several can be aggregated."""

    #: Takes the place of the strategy's learner.
    learner: Learner | None = None

    @abstractmethod
    def members(self, context: Context, rng: np.random.Generator) -> list[Member]:
        """The classifiers that the labels can support: none while they hold only one class."""

    def fit(self, context: Context, rng: np.random.Generator) -> Average:
        members = self.members(context, rng)
        if not members:
            raise NotReadyError
        return Average(weighted(members, 1))

    def _member(
        self, context: Context, encoder: Encoder, x: Matrix, y: Mask, rng: np.random.Generator
    ) -> Member:
        learner = self.learner or context.strategy.learner
        return Member(encoder, learner.fit(x, y, rng), learner.kind, len(y), int(y.sum()))


class Supervised(Classifiers, kind="supervised"):
    """One classifier, trained afresh on the whole labelled pool (Leite, section 3.4.5)."""

    def members(self, context: Context, rng: np.random.Generator) -> list[Member]:
        outermost = self is context.strategy.training
        examples = context.labelled if outermost else self.examples(context.pool, rng)
        if not examples.both_classes:
            return []
        matrix = context.labelled_matrix if outermost else context.matrix_of(examples.rows)
        return [self._member(context, context.encoder, matrix, examples.fraud, rng)]
