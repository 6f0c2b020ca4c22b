"""The tree kernels against scikit-learn and LightGBM."""

import lightgbm
import numpy as np
import pytest
from scipy.stats import entropy, spearmanr
from sklearn import ensemble
from sklearn.metrics import roc_auc_score
from sklearn.tree import DecisionTreeClassifier

from strategies.learners import (
    BalancedForest,
    ExtraTrees,
    GradientBoosting,
    IsolationForest,
    LightGBM,
    RandomForest,
)
from strategies.learners.detectors import Isolation
from strategies.learners.forests import Forest
from strategies.learners.growing import Grower


def table(size, seed, missing=0.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(size, 6)).astype(np.float32)
    x[:, 5] = x[:, 5].round()
    y = x[:, 0] * x[:, 1] + x[:, 2] + x[:, 5] / 2 + rng.normal(size=size) > 1
    x[rng.random(x.shape) < missing * (1 + y[:, np.newaxis])] = np.nan
    return x, y


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("depth", [1, 3, 4, None])
@pytest.mark.parametrize(("in_training", "in_scoring"), [(0, 0), (0, 0.1), (0.15, 0.1), (0.15, 0)])
def test_a_converted_forest_scores_as_scikit_learn_does(depth, in_training, in_scoring):
    theirs = ensemble.RandomForestClassifier(8, max_depth=depth, random_state=0)
    theirs.fit(*table(400, 0, in_training))
    ours, (x, _) = Forest.from_sklearn(theirs), table(2_101, 1, in_scoring)
    for rows in (x, x[:1], x[:70]):
        np.testing.assert_allclose(ours.predict(rows), theirs.predict_proba(rows)[:, 1], atol=1e-12)
    members = np.array([tree.predict_proba(x)[:, 1] for tree in theirs.estimators_])
    np.testing.assert_allclose(ours.members(x), members, atol=1e-12)
    aleatoric = entropy([members, 1 - members], base=2).mean(axis=0)
    np.testing.assert_allclose(ours.mean_entropy(x), aleatoric, atol=1e-9)


def test_a_threshold_between_neighbouring_floats_keeps_them_apart():
    low = np.nextafter(np.float32(1e6), np.float32(2e6))
    x = np.array([[low], [np.nextafter(low, np.float32(2e6))]])
    theirs = ensemble.RandomForestClassifier(1, bootstrap=False).fit(x, [0, 1])
    assert Forest.from_sklearn(theirs).predict(x).tolist() == [0, 1]
    for learner in (ExtraTrees(), BalancedForest()):
        assert learner.fit(x, [0, 1], rng()).predict(x).tolist() == [0, 1]


@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_converted_isolation_forest_scores_as_scikit_learn_does(missing):
    theirs = ensemble.IsolationForest(n_estimators=20, random_state=0).fit(
        table(500, 0, missing)[0]
    )
    x, _ = table(2_101, 1, missing)
    ours = Isolation.from_sklearn(theirs).predict(x)
    np.testing.assert_allclose(ours, -theirs.score_samples(x), atol=1e-12)


def test_our_isolation_forest_ranks_and_scales_as_scikit_learns():
    (train, _), (x, _) = table(256, 0), table(600, 1)
    ours = IsolationForest(trees=1_000).fit(train, rng()).predict(x)
    theirs = -ensemble.IsolationForest(n_estimators=300, random_state=0).fit(train).score_samples(x)
    assert spearmanr(ours, theirs).statistic > 0.97
    assert np.abs(ours - theirs).mean() < 0.01


@pytest.mark.parametrize(("size", "min_leaf"), [(300, 8), (9_000, 60)])
@pytest.mark.parametrize("missing", [0, 0.15])
def test_a_grown_tree_is_scikit_learns(size, min_leaf, missing):
    x, y = table(size, 0, missing)
    weights = rng().uniform(0.5, 2, size)
    theirs = DecisionTreeClassifier(max_depth=7, min_samples_leaf=min_leaf, random_state=0)
    theirs.fit(x, y, sample_weight=weights)
    grown = Grower(x, 7, min_leaf, tries=6).grow(y, weights, np.arange(size)[np.newaxis], rng())
    assert len(grown.weight) == theirs.tree_.node_count
    np.testing.assert_allclose(grown.trees.total(x), theirs.predict_proba(x)[:, 1], atol=1e-9)


def test_a_row_drawn_twice_weighs_double():
    x = np.array([[0], [0], [1]], np.float32)
    grown = Grower(x, 0, 1, 1).grow(
        np.array([1, 0, 0]), np.ones(3), np.array([[0, 0, 1, 2]]), rng()
    )
    np.testing.assert_allclose(grown.trees.total(x), [2 / 3, 2 / 3, 0])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (RandomForest(), ensemble.RandomForestClassifier(200, max_depth=3, random_state=0)),
        (ExtraTrees(trees=400), ensemble.ExtraTreesClassifier(200, random_state=0)),
    ],
)
def test_our_forests_agree_with_scikit_learns(ours, theirs):
    train, (x, y) = table(600, 0, 0.05), table(2_000, 1, 0.05)
    risk, expected = ours.fit(*train, rng()).predict(x), theirs.fit(*train).predict_proba(x)[:, 1]
    assert np.abs(risk - expected).mean() < 0.035
    assert roc_auc_score(y, risk) > roc_auc_score(y, expected) - 0.01


def test_each_balanced_tree_sees_every_fraud_and_as_many_others():
    x, y = table(500, 0)[0], np.arange(500) < 20
    forest = BalancedForest(trees=10).fit(x, y, rng())
    np.testing.assert_allclose(forest.trees.value[forest.trees.roots], 0.5)
    assert (forest.predict(x[y]) == 1).all()


def test_contributions_add_up_to_the_risk():
    x, y = table(300, 0, 0.1)
    forest = ExtraTrees(trees=10).fit(x, y, rng())
    x, _ = table(600, 1, 0.1)
    np.testing.assert_allclose(
        y.mean() + forest.contributions(x).sum(axis=1), forest.predict(x), atol=1e-12
    )


def test_gradient_boosting_is_scikit_learns():
    x, y = table(400, 0)
    theirs = ensemble.GradientBoostingClassifier(n_estimators=15, min_samples_leaf=10).fit(x, y)
    ours = GradientBoosting(trees=15, min_leaf=10).fit(x, y, rng())
    np.testing.assert_allclose(ours.predict(x), theirs.predict_proba(x)[:, 1], atol=1e-9)


@pytest.mark.parametrize("objective", ["binary", "regression"])
@pytest.mark.parametrize("in_training", [0, 0.1])
def test_lightgbms_text_scores_as_lightgbm_does(objective, in_training):
    model = LightGBM(trees=15, objective=objective).fit(*table(900, 0, in_training), rng())
    x, _ = table(2_101, 1, 0.1)
    expected = lightgbm.Booster(model_str=model.text).predict(x, num_threads=1)
    np.testing.assert_allclose(model.predict(x), expected, atol=1e-12)


def test_calibration_undoes_the_class_weights():
    (x, y), (later, truth) = table(3_000, 0), table(3_000, 1)
    y, truth = y & (x[:, 3] > 1), truth & (later[:, 3] > 1)
    plain, calibrated = (
        LightGBM(trees=15, leaves=4, calibrate=calibrate).fit(x, y, rng()).predict(later).mean()
        for calibrate in (False, True)
    )
    assert plain > 2 * truth.mean()
    assert calibrated == pytest.approx(truth.mean(), abs=0.01)


def test_boosting_corrects_the_margins_that_it_starts_from():
    x, y = table(2_000, 0)[0], np.arange(2_000) % 2
    booster = LightGBM(trees=40, leaves=2).boost(x, y, np.ones(2_000), rng(), np.ones(2_000))
    assert booster.margins(x).mean() == pytest.approx(-1, abs=0.05)
