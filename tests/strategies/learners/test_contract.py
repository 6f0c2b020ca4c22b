"""What every learner and detector must do. A new kind is found by itself."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from strategies import storage
from strategies.errors import InputError
from strategies.learners import Detector, Fitted, Learner, LightGBM

QUICK = {"trees": 30, "iterations": 150}


def built_in(family):
    return [
        pytest.param(part(**{k: v for k, v in QUICK.items() if k in part.model_fields}), id=kind)
        for kind, part in family.kinds().items()
        if part.__module__.startswith("strategies.") and kind != "sklearn"
    ]


LEARNERS = [*built_in(Learner), pytest.param(LightGBM(trees=30, calibrate=True), id="calibrated")]
DETECTORS = built_in(Detector)


def table(size, seed):
    """Frauds are high in column 2. Column 0 is constant, column 1 is empty, the rest is noise."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(size, 5)).astype(np.float32), np.arange(size) % 10 == 0
    x[y, 2] += 6
    x[:, 0], x[:, 1], x[::7, 4] = 3, np.nan, np.nan
    return x, y


def fit(part, x, y, seed=0):
    rng = np.random.default_rng(seed)
    return part.fit(x, y, rng) if isinstance(part, Learner) else part.fit(x, rng)


@pytest.mark.parametrize("part", LEARNERS + DETECTORS)
def test_it_finds_the_frauds_and_credits_the_column_that_shows_them(part):
    model, (x, y) = fit(part, *table(400, 0)), table(300, 1)
    assert roc_auc_score(y, model.predict(x)) > 0.93
    credit = model.contributions(x[y])
    assert credit.mean(axis=0).argmax() == 2
    np.testing.assert_allclose(credit[:, :2], 0, atol=1e-9)


@pytest.mark.parametrize("part", LEARNERS + DETECTORS)
def test_the_same_seed_gives_the_same_bytes_and_they_give_the_same_scores(part):
    x, y = table(60, 0)
    model = fit(part, x, y)
    stored = storage.to_bytes(model.to_data())
    assert storage.to_bytes(fit(part, x, y).to_data()) == stored
    restored = Fitted.from_data(storage.from_bytes(stored))
    np.testing.assert_array_equal(restored.predict(x), model.predict(x))
    np.testing.assert_array_equal(restored.contributions(x), model.contributions(x))


AWKWARD = {
    "no rows": (np.empty((0, 2)), []),
    "one row": ([[1, 2]], [1]),
    "two rows": ([[1, 2], [3, np.nan]], [0, 1]),
    "one class": ([[1, 2], [3, 4], [5, 6]], [0, 0, 0]),
    "equal rows": ([[1, np.nan]] * 4, [0, 1, 0, 0]),
    "only a gap differs": ([[1, np.nan], [1, 2], [1, 2]], [1, 0, 0]),
    "extremes": ([[3e38, -np.inf], [-3e38, np.inf], [0, 1e-45], [1, 0]], [0, 1, 0, 1]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("part", LEARNERS + DETECTORS)
def test_awkward_tables_are_ordinary_input(part, case):
    x, y = AWKWARD[case]
    model = fit(part, np.array(x, np.float32), y)
    probe = np.array([[np.nan, np.nan], [np.inf, -3e38], [1, 2]], np.float32)
    assert ((model.predict(probe) >= 0) & (model.predict(probe) <= 1)).all()
    assert np.isfinite(model.contributions(probe)).all()
    assert model.predict(probe[:0]).shape == (0,)
    assert model.contributions(probe[:0]).shape == (0, 2)


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_dozen_labels_teach_something(learner):
    model, (x, y) = fit(learner, *table(12, 0)), table(300, 1)
    assert roc_auc_score(y, model.predict(x)) > 0.75


@pytest.mark.parametrize("learner", LEARNERS)
def test_rows_without_weight_change_nothing(learner):
    x, y = table(60, 0)
    weighted = learner.fit(x, y, np.random.default_rng(0), weights=np.arange(60) < 40)
    np.testing.assert_array_equal(weighted.predict(x), fit(learner, x[:40], y[:40]).predict(x))


@pytest.mark.parametrize("part", LEARNERS + DETECTORS)
def test_a_table_of_another_width_is_refused(part):
    x, y = table(30, 0)
    with pytest.raises(InputError, match="needs 5 columns"):
        fit(part, x, y).predict(x[:, :3])


@pytest.mark.parametrize(("y", "weights"), [([0], None), ([0, np.nan], None), ([0, 1], [1, -1])])
def test_wrong_labels_or_weights_are_refused(y, weights):
    with pytest.raises(InputError):
        LightGBM().fit(np.eye(2), y, np.random.default_rng(0), weights)
