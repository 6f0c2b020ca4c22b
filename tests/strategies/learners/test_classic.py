"""The learners without trees against scikit-learn's own predictions."""

import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import spearmanr
from sklearn import covariance, linear_model, naive_bayes, svm
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from strategies.errors import InputError
from strategies.learners import (
    SVM,
    EllipticEnvelope,
    Learner,
    LogisticRegression,
    NaiveBayes,
    Sklearn,
)
from strategies.learners.calibration import platt

X = (np.random.default_rng(0).normal(size=(300, 3)) * [1, 50, 0.1] + 7).astype(np.float32)
Y = X[:, 0] + np.random.default_rng(1).normal(size=300) / 2 > 8
Z = StandardScaler().fit_transform(X.astype(float))


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (LogisticRegression(c=0.5), linear_model.LogisticRegression(C=0.5)),
        (
            LogisticRegression(balanced=True),
            linear_model.LogisticRegression(class_weight="balanced"),
        ),
        (NaiveBayes(), naive_bayes.GaussianNB(var_smoothing=1e-3)),
    ],
)
def test_the_kept_arrays_give_scikit_learns_probabilities(ours, theirs):
    expected = theirs.fit(Z, Y).predict_proba(Z)[:, 1]
    np.testing.assert_allclose(ours.fit(X, Y, rng()).predict(X), expected, atol=1e-6)


def test_the_svms_log_odds_rise_in_line_with_scikit_learns_margins():
    log_odds = logit(SVM().fit(X, Y, rng()).predict(X))
    assert np.corrcoef(log_odds, svm.SVC().fit(Z, Y).decision_function(Z))[0, 1] > 1 - 1e-9


def test_a_thinned_table_keeps_the_fraud_rate():
    assert SVM(rows=120).fit(X, Y, rng()).predict(X).mean() == pytest.approx(Y.mean(), abs=0.04)


def test_platt_reaches_his_targets_on_two_separate_points():
    slope, intercept = platt(np.array([-1.0, 1.0]), np.array([0, 1.0]), np.ones(2))
    assert (slope, intercept) == pytest.approx((logit(2 / 3), 0), abs=1e-5)


def test_the_envelope_ignores_a_clump_of_outliers_as_scikit_learns_does():
    x = np.random.default_rng(0).normal(size=(400, 3)) @ [[1, 1, 0], [0, 0.5, 1], [0, 0, 1]]
    x[:60] = x[:60] / 3 + [4, -4, 0]
    ours = EllipticEnvelope().fit(x, rng()).predict(x)
    theirs = covariance.EllipticEnvelope(random_state=0).fit(x).mahalanobis(x)
    assert spearmanr(ours, theirs).statistic > 0.99
    assert ours[:60].min() > ours[60:].max()


@pytest.mark.parametrize(
    "estimator",
    [
        KNeighborsClassifier(),
        ExtraTreesClassifier(5),
        make_pipeline(StandardScaler(), svm.LinearSVC()),
    ],
)
@pytest.mark.parametrize("weights", [None, np.arange(1, 301)])
def test_any_classifier_learns_repeatably_and_is_explained(estimator, weights):
    x = Z.astype(np.float32)
    x[::9, 1] = np.nan
    first, second = (Sklearn(estimator=estimator).fit(x, Y, rng(), weights) for _ in range(2))
    np.testing.assert_array_equal(first.predict(x / 2), second.predict(x / 2))
    assert roc_auc_score(Y, first.predict(x)) > 0.9
    assert first.contributions(x[Y]).mean(axis=0).argmax() == 0
    assert not first.storable


def test_a_document_cannot_name_a_class():
    with pytest.raises(InputError, match="from Python"):
        Learner.parse({"kind": "sklearn", "estimator": "sklearn.svm.SVC"})
