import numpy as np
import pytest
from scipy.stats import spearmanr
from sklearn import covariance, ensemble

from strategies import NotReadyError
from strategies.labels import GENUINE, UNKNOWN
from strategies.policies.unsupervised import Odal, Outlier, Random
from tests.strategies.rounds import context_of, pool_of, rows_of


def test_a_busy_card_is_no_likelier_to_be_picked_at_random():
    pool = pool_of(np.ones(100), card=["busy"] * 99 + ["quiet"])
    quiet = sum(rows_of(Random().pick(context_of(pool, seed=seed))) == [99] for seed in range(200))
    assert quiet == pytest.approx(100, abs=25)


@pytest.mark.parametrize(
    ("detector", "reference"),
    [
        ({"kind": "isolation-forest", "trees": 300}, ensemble.IsolationForest(random_state=0)),
        ("elliptic-envelope", covariance.EllipticEnvelope(random_state=0)),
    ],
)
def test_odal_ranks_as_scikit_learn_does_when_fitted_on_the_labelled_pool(detector, reference):
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 1, (200, 2)), rng.normal(1, 1.5, (300, 2))])
    feedback = [GENUINE] * 200 + [UNKNOWN] * 300
    pool = pool_of(np.ones(500), x=points[:, 0], y=points[:, 1], feedback=feedback)
    expected = -reference.fit(points[:200]).score_samples(points[200:])
    assert spearmanr(Odal(detector=detector).score(context_of(pool)), expected).statistic > 0.97


def test_odal_seeks_what_is_unlike_the_labelled_pool_and_the_outlier_policy_what_is_rare():
    rng = np.random.default_rng(0)
    amounts = [*rng.normal(10, 1, 50), *rng.normal(100, 1, 50), 10.0]
    context = context_of(pool_of(amounts, feedback=[GENUINE] * 50 + [UNKNOWN] * 51))
    assert Odal().score(context).argmin() == 50
    assert Outlier().score(context).argmax() == 50


def test_odal_waits_for_a_labelled_pool():
    with pytest.raises(NotReadyError):
        Odal().score(context_of(pool_of([1.0, 2.0])))
