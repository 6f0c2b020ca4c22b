import numpy as np
import pytest

from strategies import load_preset
from strategies.labels import FRAUD, GENUINE, MATURED, UNKNOWN
from strategies.round import run_round
from tests.strategies.rounds import only_today, pool_of

DELAY, ALPHA = 7, 16


def desk(today=30, *, chargeback=None):
    """Ten rows a day. The first two are reviewed, the first and the last are frauds."""
    day, place = np.divmod(np.arange((today + 1) * 10), 10)
    fraud = (place == 0) | (place == 9) | (np.arange(len(day)) == chargeback)
    feedback = np.where((place < 2) & (day < today), np.where(fraud, FRAUD, GENUINE), UNKNOWN)
    delayed = np.where(day < today - DELAY, np.where(fraud, FRAUD, MATURED), UNKNOWN)
    amount = np.random.default_rng(0).random(len(day)) + fraud / 2
    return only_today(pool_of(amount, day=day, feedback=feedback, delayed=delayed, delay=DELAY))


def trained(preset, pool=None, *, number=1, state=b"", **changes):
    strategy = load_preset(preset).replace(features="attributes", **changes)
    settings = {"budget": 2, "limit": 2, "seed": 0, "number": number, "state": state}
    return run_round(strategy, pool or desk(), **settings)


F = ("random-forest", 2 * DELAY)
WINDOW = ("balanced-forest", 10 * ALPHA)
DAILY = ("balanced-forest", 10)


@pytest.mark.parametrize(
    ("preset", "members", "weights"),
    [
        ("feedback", [F], [1]),
        ("window-delayed", [WINDOW], [1]),
        ("window-pooled", [("balanced-forest", 10 * ALPHA + 2 * DELAY)], [1]),
        ("window-aggregate", [F, WINDOW], [0.5, 0.5]),
        ("ensemble-delayed", [DAILY] * 16, [1 / 16] * 16),
        ("ensemble-pooled", [DAILY] * 16 + [F], [1 / 17] * 17),
        ("ensemble-aggregate", [F] + [DAILY] * 16, [0.5] + [1 / 32] * 16),
    ],
)
def test_each_classifier_learns_from_the_samples_of_the_papers_figure_3(preset, members, weights):
    model = trained(preset).model
    assert [(member.learner, member.labels) for member in model.members] == members
    assert [member.weight for member in model.members] == pytest.approx(weights)


def test_the_aggregate_is_the_weighted_mean_of_its_two_posteriors():
    pool = desk()
    result = trained("window-aggregate", pool, training={"kind": "aggregate", "weight": 0.8})
    feedback, delayed = (
        member.fitted.predict(member.encoder.transform(pool, pool.candidates))
        for member in result.model.members
    )
    assert not np.allclose(feedback, delayed)
    assert result.risk == pytest.approx(0.2 * feedback + 0.8 * delayed)


def test_feedback_stands_alone_until_labels_mature():
    assert [m.weight for m in trained("window-aggregate", desk(5)).model.members] == [1]
    assert trained("window-delayed", desk(5)).phase == "warm-up"


def posteriors(result):
    probe = desk()
    return [
        tuple(member.fitted.predict(member.encoder.transform(probe, np.arange(50))))
        for member in result.model.members
    ]


def test_each_day_the_ensemble_gains_one_member_and_loses_its_oldest():
    first = trained("ensemble-delayed", desk(30))
    second = trained("ensemble-delayed", desk(31), number=2, state=first.state)
    assert posteriors(second)[:-1] == posteriors(first)[1:]
    assert posteriors(second)[-1] not in posteriors(first)


def test_a_late_chargeback_retrains_only_the_member_of_its_day():
    first = trained("ensemble-delayed")
    second = trained("ensemble-delayed", desk(chargeback=225), number=2, state=first.state)
    assert posteriors(second)[:-1] == posteriors(first)[:-1]
    assert second.model.members[-1].frauds == 3
