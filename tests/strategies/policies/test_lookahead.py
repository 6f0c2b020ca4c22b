import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import bernoulli
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from strategies.labels import UNKNOWN
from strategies.policies.lookahead import ErrorReduction, ModelChange
from tests.strategies.rounds import context_of, pool_of


@pytest.fixture(scope="module", params=[12, 1], ids=["twelve frauds", "one fraud"])
def case(request):
    """A context, and its labelled rows, their labels and its candidates as z-scores."""
    rng = np.random.default_rng(0)
    amount, age = rng.normal(5, 1, (2, 100))
    amount[-1] = 12
    fraud = np.argsort(-(amount + age + rng.normal(0, 1, 100))[:80]).argsort() < request.param
    context = context_of(pool_of(amount, age=age, feedback=[*fraud, *[UNKNOWN] * 20]))
    scaler = StandardScaler().fit(context.labelled_matrix.astype(float))
    return (
        context,
        scaler.transform(context.labelled_matrix),
        fraud,
        scaler.transform(context.matrix),
    )


def regression(x, y):
    return LogisticRegression(solver="newton-cholesky", tol=1e-8).fit(x, y)


def test_model_change_is_the_expected_length_of_a_numerical_gradient(case):
    context, x, y, candidates = case
    model = regression(x, y)
    theta = np.append(model.coef_, model.intercept_)

    def length(row, label):
        def loss(t):
            return np.logaddexp(0, (1 - 2 * label) * (row @ t[:-1] + t[-1]))

        return np.linalg.norm(approx_fprime(theta, loss))

    chances = zip(candidates, model.predict_proba(candidates), strict=True)
    expected = [p0 * length(row, 0) + p1 * length(row, 1) for row, (p0, p1) in chances]
    assert ModelChange().score(context) == pytest.approx(expected, rel=0.01)


def test_error_reduction_equals_retraining_for_every_label(case):
    context, x, y, candidates = case

    def error(model):
        return bernoulli.entropy(model.predict_proba(candidates)[:, 1]).mean() / np.log(2)

    def error_after(row, label):
        return error(regression([*x, row], [*y, label]))

    now = regression(x, y)
    chances = zip(candidates, now.predict_proba(candidates), strict=True)
    after = [p0 * error_after(row, 0) + p1 * error_after(row, 1) for row, (p0, p1) in chances]
    scores, expected = ErrorReduction().score(context), error(now) - np.array(after)
    assert scores == pytest.approx(expected, rel=0.01, abs=5e-6)
