import pytest

from strategies import Pick
from strategies.labels import FRAUD, GENUINE, UNKNOWN
from strategies.rules.stopping import (
    Confidence,
    MaxUncertainty,
    OverallUncertainty,
    SelectedAccuracy,
    ThresholdUpdate,
)
from tests.strategies.rounds import context_of, pool_of

# The entropies are 0, 0.8113, 1 and 0 bits.
RISKS = [0.0, 0.25, 0.5, 1.0]


@pytest.mark.parametrize(
    ("criterion", "value", "met_at", "unmet_at"),
    [
        (Confidence, (1 + 0.75 + 0.5 + 1) / 4, 0.8, 0.82),
        (MaxUncertainty, 1, 1, 0.99),
        (OverallUncertainty, 1.8113 / 4, 0.46, 0.45),
    ],
)
def test_the_measures_by_hand(criterion, value, met_at, unmet_at):
    context = context_of(pool_of(RISKS))
    assert criterion().measure(context) == pytest.approx(value, abs=1e-4)
    assert criterion(threshold=met_at).met(context)
    assert not criterion(threshold=unmet_at).met(context)
    assert not criterion(threshold=met_at).met(context_of(pool_of(RISKS), trained=False))


def test_selected_accuracy_sets_the_verdicts_against_the_earlier_predictions():
    risks, state, rule = [0.9, 0.6, 0.4, 0.2, 0.7], {}, SelectedAccuracy(threshold=0.6)
    before = context_of(pool_of(risks), state=state)
    assert not rule.met(before)
    rule.remember(before, [Pick(row, 0, "") for row in (3, 1, 0, 2)])
    feedback = [FRAUD, GENUINE, GENUINE, UNKNOWN, UNKNOWN]
    after = context_of(pool_of([0.0] * 5, feedback=feedback), state=state)
    assert rule.measure(after) == pytest.approx(2 / 3)
    assert rule.met(after)


def test_the_threshold_tightens_until_the_predicted_classes_hold_still():
    rule, state = ThresholdUpdate(criterion=Confidence(threshold=0.8), step=0.5), {}

    def met(*risks):
        return rule.met(context_of(pool_of(risks), state=state))

    assert not met(0.15, 0.15)  # Reaches 0.8, which becomes 0.9.
    assert not met(0.15, 0.15)
    assert not met(0.08, 0.92)  # Reaches 0.9, but a class changed: 0.95.
    assert not met(0.08, 0.92)
    assert met(0.04, 0.96)
