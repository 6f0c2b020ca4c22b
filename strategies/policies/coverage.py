"""Policies that make the labelled pool resemble the unlabelled one, whatever the labels say.

Leite, *Active Learning for Fraud Detection*, sections 2.2.6 and 3.6.5.
"""

import warnings
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from strategies.arrays import Floats, Matrix, Rows
from strategies.context import Context, NotReadyError
from strategies.geometry import z_scores
from strategies.learners import Learner, RandomForest
from strategies.learners.scaling import Scaler
from strategies.policies.base import Policy
from strategies.training.base import sample


def unlabelled_share(cluster: Rows, distance: Floats, labelled_cluster: Rows) -> Floats:
    """The share of its cluster that is still unlabelled when each candidate's turn comes.

    Turns go outwards from the centre, so a batch spreads over the clusters as it fills them.
    """
    labelled = np.bincount(labelled_cluster, minlength=cluster.max() + 1)[cluster]
    waiting = np.bincount(cluster)[cluster]
    ahead = pd.Series(distance).groupby(cluster).rank(method="first").to_numpy() - 1
    return (waiting - ahead) / (waiting + labelled)


class Density(Policy, kind="density"):
    """Clusters both pools with k-means, and picks from the clusters that are labelled least."""

    reason: ClassVar[str] = "typical of a group that is seldom reviewed"

    clusters: int = Field(20, ge=1)
    #: The rows of the window that place the clusters' centres.
    sample: int = Field(5000, ge=1)

    def score(self, context: Context) -> Floats:
        from scipy.cluster.vq import vq  # Slow to import.

        rows = sample(np.arange(len(context.pool.transactions)), self.sample, context.rng)
        matrix = context.matrix_of(rows)
        scaler = Scaler.fit(matrix)
        centres = self._centres(z_scores(scaler, matrix), context.rng)
        cluster, distance = vq(
            z_scores(scaler, np.vstack([context.matrix, context.labelled_matrix])), centres
        )
        count = len(context.rows)
        return unlabelled_share(cluster[:count], distance[:count], cluster[count:])

    def _centres(self, points: Matrix, rng: np.random.Generator) -> Matrix:
        from scipy.cluster.vq import kmeans2

        distinct = np.unique(points, axis=0)
        first = rng.choice(distinct, min(self.clusters, len(distinct)), replace=False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One of the clusters is empty")
            return kmeans2(points, first, minit="matrix")[0]


class Discriminative(Policy, kind="discriminative"):
    """Trains a classifier to tell the two pools apart, and picks what is most surely unlabelled."""

    reason: ClassVar[str] = "easy to tell from everything reviewed so far"

    learner: Learner = RandomForest(trees=100, depth=8, min_leaf=3, balanced=True)
    #: The rows of each pool that the classifier sees.
    sample: int = Field(2000, ge=1)

    def score(self, context: Context) -> Floats:
        if not len(context.labelled):
            raise NotReadyError
        labelled = sample(context.labelled.rows, self.sample, context.rng)
        unlabelled = sample(context.pool.candidates, self.sample, context.rng)
        x = np.vstack([context.matrix_of(labelled), context.matrix_of(unlabelled)])
        y = np.arange(len(x)) >= len(labelled)
        return self.learner.fit(x, y, context.rng).predict(context.matrix)
