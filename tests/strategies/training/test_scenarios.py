import numpy as np
import pytest

from strategies.labels import FRAUD, GENUINE, MATURED, SUSPECTED, UNKNOWN
from strategies.training.supervised import Supervised
from tests.strategies.rounds import pool_of

# Leite's label types (section 4.1.1), as feedback and delayed label.
TYPES = {
    "NF": (UNKNOWN, MATURED),
    "CB": (UNKNOWN, FRAUD),
    "FF": (GENUINE, UNKNOWN),
    "FF_CB": (GENUINE, FRAUD),
    "FT-": (SUSPECTED, MATURED),
    "FT-_CB": (SUSPECTED, FRAUD),
    "FT+": (FRAUD, MATURED),
    "FT+_CB": (FRAUD, FRAUD),
    "new": (UNKNOWN, UNKNOWN),
}


@pytest.mark.parametrize(
    ("scenario", "genuine", "fraud"),
    [
        ("known", "NF FF", "CB FF_CB FT- FT-_CB FT+ FT+_CB"),
        ("feedback", "FF FF_CB", "FT- FT-_CB FT+ FT+_CB"),
        ("confident", "FF FF_CB", "FT+ FT+_CB"),
        ("chargebacks", "NF FF", "CB FF_CB FT-_CB FT+_CB"),
    ],
)
def test_each_scenario_trusts_its_own_labels(scenario, genuine, fraud):
    feedback, delayed = zip(*TYPES.values(), strict=True)
    pool = pool_of(np.ones(len(TYPES)), feedback=feedback, delayed=delayed)
    examples = Supervised(scenario=scenario).examples(pool, np.random.default_rng(0))
    names = np.array(list(TYPES))[examples.rows]
    assert (" ".join(names[~examples.fraud]), " ".join(names[examples.fraud])) == (genuine, fraud)


def test_only_unreviewed_genuine_rows_are_sampled_down():
    pool = pool_of(
        np.ones(100),
        feedback=[GENUINE] * 10 + [UNKNOWN] * 90,
        delayed=[MATURED] * 90 + [FRAUD] * 10,
    )
    rows = Supervised(max_genuine=5).examples(pool, np.random.default_rng(0)).rows
    assert len(rows) == 25
    assert {*range(10), *range(90, 100)} < set(rows)
