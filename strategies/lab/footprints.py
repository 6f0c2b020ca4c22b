"""The traces from which Leite's two divergences between policies are computed.

Every run of a fold is seen through the same features and the same forest, whatever its strategy
uses, so that only the choice of labels differs.
"""

from functools import partial

import numpy as np
import pandas as pd

from strategies.arrays import Matrix, Rows
from strategies.dataset import Dataset
from strategies.features import Profiles
from strategies.features.reduction import PCA
from strategies.lab.results import Footprint
from strategies.labels import Labels
from strategies.learners import RandomForest
from strategies.pool import Pool
from strategies.protocols import Run

_PROBES = 10_000
_POINTS = 400
_COMPONENTS = 8


def _evenly(count: int, most: int) -> Rows:
    return np.linspace(0, count - 1, min(count, most), dtype=np.intp)


class Surveyor:
    """Takes the footprints of the runs on one fold."""

    def __init__(self, data: Dataset) -> None:
        table, features = data.transactions, Profiles(windows=("1h", "1d", "7d"))
        self._data, self._probes = data, _evenly(len(data), _PROBES)
        self._pool = Pool(
            transactions=table,
            labels=Labels.unknown(len(data)),
            profiles=partial(features.profile, table),
            candidates=self._probes,
            clock=int(table.time[-1]),
            today=int(table.day[-1]),
            delay=None,
        )
        self._encoder = features.fit(self._pool, self._probes)
        self._probe_matrix = self._matrix(self._probes)
        self._projection = PCA(components=_COMPONENTS).fit(self._probe_matrix, [])

    def footprint(self, run: Run) -> Footprint | None:
        answered = [review for review in run.log if review.verdict != "unreachable"]
        if not answered:
            return None
        ids = run.data.transactions.id[[review.row for review in answered]]
        rows = pd.Index(self._data.transactions.id).get_indexer(ids)
        order = np.argsort(rows)
        x, verdicts = self._matrix(rows[order]), np.array([each.blocked for each in answered])
        forest = RandomForest().fit(x, verdicts[order], np.random.default_rng(0))
        wrong = (forest.predict(self._probe_matrix) > 0.5) != self._data.fraud[self._probes]
        # Without the squeeze, each far outlier would take a cluster for itself.
        points = np.arcsinh(self._projection.apply(x[_evenly(len(x), _POINTS)]).astype(float))
        return Footprint(
            points=points.round(2).tolist(),
            wrong=np.packbits(wrong).tobytes(),
            reviewed=np.packbits(np.isin(self._probes, rows)).tobytes(),
            probes=len(self._probes),
        )

    def _matrix(self, rows: Rows) -> Matrix:
        return self._encoder.transform(self._pool, rows)
