import math

import numpy as np
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score, roc_curve

from strategies.evaluation.metrics import Ranking


@pytest.mark.parametrize("decimals", [1, 6])
def test_the_areas_and_recall_are_scikit_learns_with_and_without_ties(decimals):
    rng = np.random.default_rng(0)
    fraud = rng.random(3000) < 0.05
    scores = (rng.normal(size=3000) + 2 * fraud).round(decimals)
    ranking = Ranking.of(fraud, scores)
    fpr, recall, _ = roc_curve(fraud, scores, drop_intermediate=False)
    assert ranking.auprc == pytest.approx(average_precision_score(fraud, scores))
    assert ranking.auroc == pytest.approx(roc_auc_score(fraud, scores))
    assert ranking.recall_at(0.001) == recall[fpr <= 0.001].max()


def test_profit_and_precision_by_hand():
    ranking = Ranking.of(np.array([1, 0, 1, 1, 0], bool), np.array([0.9, 0.8, 0.7, 0.1, 0.1]))
    assert ranking.profit_at(0.0) == 100
    assert ranking.profit_at(0.5) == 199
    assert ranking.precision_at(4) == 2.5 / 4
    assert ranking.precision_at(10) == 3 / 10


@pytest.mark.parametrize("count", [0, 3])
def test_measures_without_a_fraud_are_undefined(count):
    ranking = Ranking.of(np.zeros(count, bool), np.zeros(count))
    assert all(map(math.isnan, (ranking.auprc, ranking.auroc, ranking.recall_at())))
