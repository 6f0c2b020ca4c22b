"""What every preset must do. A new preset is found, and held to all of it, by itself."""

from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd
import pytest

from strategies import Dataset, Model, Strategy, load_preset, preset_names, simulate
from strategies.generator import generate
from tests.strategies.small_presets import every_preset, strategy

DAYS, PER_DAY, DELAY, BUDGET = 6, 120, 1, 20
DAILY = {"protocol": "daily", "budget": BUDGET, "batch": BUDGET, "delay": DELAY, "cooldown": 2}
OTHER_PROTOCOLS = {
    "pool": {"budget": 75, "batch": 25},
    "cold-start": {"budget": 25, "days": 4, "batch": 25},
    "stream": {"review_seconds": 5000, "batch": 25},
}
#: On two classes both are symmetric about 0.5 and fall away from it, so they rank alike.
EQUAL_BY_MATHEMATICS = [{"entropy", "margin"}]
#: Only the daily protocol gives them any, so elsewhere they stay in warm-up.
NEED_DELAYED_LABELS = {"window-delayed", "ensemble-delayed"}


@cache
def messy():
    """Missing values, constant and empty columns, new categories every day, and odd names."""
    frame = generate(days=DAYS, per_day=PER_DAY, fraud_rate=0.15)
    frame.loc[: PER_DAY - 1, "label"] = False  # So that a warm-up phase gets its turn.
    rng = np.random.default_rng(0)
    frame['a "b", [c]: {é}\n'] = np.where(rng.random(len(frame)) < 0.3, np.nan, 1e30)
    frame["constant"], frame["empty"], frame[""] = 1.0, np.nan, "same"
    frame["campaign"] = frame["time"].dt.day.astype(str)
    for column in ("card", "merchant", "country"):
        frame[column] = frame[column].mask(rng.random(len(frame)) < 0.05)
    return frame


@cache
def dataset():
    return Dataset.from_frame(messy())


@cache
def daily(name):
    return simulate(dataset(), strategy(name), **DAILY)


@cache
def settings_of(protocol):
    """A test set of its own keeps the split from depending on the labels or the later rows."""
    test = None if protocol == "stream" else Dataset.from_frame(messy().tail(20))
    return {"protocol": protocol, "test": test, **OTHER_PROTOCOLS[protocol]}


@cache
def under(protocol, name):
    return simulate(dataset(), strategy(name), **settings_of(protocol))


def alerts(run):
    return [(r.day, r.round, r.reference, r.score, r.phase, r.reason) for r in run.log]


@every_preset
def test_the_document_survives_being_written_out(name):
    preset = load_preset(name)
    assert Strategy.from_toml(preset.to_toml()) == preset
    assert preset.name == name
    assert preset.description.endswith(".")


@every_preset
def test_each_day_spends_its_budget_on_different_cards_with_a_reason_for_each(name):
    run = daily(name)
    reviews = run.reviews.assign(card=run.data.transactions.card[run.reviews["row"]])
    assert (
        list(reviews.groupby("day")["card"].agg(["size", "nunique"]).stack()) == [BUDGET] * 2 * DAYS
    )
    assert np.isfinite(reviews["score"]).all()
    assert all(reason.strip() for reason in reviews["reason"])
    assert reviews["phase"].iloc[0] == strategy(name).phases[0].name
    assert reviews["phase"].iloc[-1] == strategy(name).phases[-1].name


@every_preset
def test_the_model_can_be_stored(name):
    model = daily(name).model
    if model is None:
        assert strategy(name).training.kind == "none"
    else:
        assert Model.from_bytes(model.to_bytes()).to_bytes() == model.to_bytes()


@every_preset
def test_the_same_seed_gives_the_same_alerts_whatever_the_cards_are_called(name):
    frame = messy()
    renamed = frame.assign(card="x" + frame["card"], merchant="y" + frame["merchant"])
    assert alerts(simulate(renamed, strategy(name), **DAILY)) == alerts(daily(name))


@every_preset
def test_neither_later_days_nor_labels_that_were_never_revealed_change_an_alert(name):
    days = DAYS - 1
    frame = messy().iloc[: days * PER_DAY]
    hidden = (frame.index >= (days - DELAY - 1) * PER_DAY) & ~frame.index.isin(daily(name).labelled)
    changed = simulate(frame.assign(label=frame["label"] ^ hidden), strategy(name), **DAILY)
    assert hidden.sum() > PER_DAY
    assert alerts(changed) == alerts(daily(name))[: days * BUDGET]


@every_preset
@pytest.mark.parametrize("protocol", OTHER_PROTOCOLS)
def test_it_runs_from_no_labels_under_each_protocol(name, protocol):
    run = under(protocol, name)
    assert len(run.reviews) == run.reviews["reference"].nunique() >= 75
    if protocol != "stream":
        assert run.test_scores["score"].between(0, 1).all()


@every_preset
@pytest.mark.parametrize("protocol", OTHER_PROTOCOLS)
def test_no_other_protocol_lets_a_hidden_label_or_a_later_row_through(name, protocol):
    frame, run = messy(), under(protocol, name)
    flipped = frame.assign(label=frame["label"] ^ ~frame.index.isin(run.labelled))
    rows = len(frame) if protocol == "pool" else 7 * PER_DAY // 2
    changed = simulate(flipped.head(rows), strategy(name), **settings_of(protocol))
    assert len(changed.log) >= 75
    assert alerts(changed) == alerts(run)[: len(changed.log)]
    if name not in NEED_DELAYED_LABELS:
        assert changed.log[-1].phase == strategy(name).phases[-1].name


@every_preset
@pytest.mark.parametrize("labels", ["000000", "111111", "100101"])
def test_one_class_or_a_pool_smaller_than_the_batch_is_ordinary(name, labels):
    times = np.array([0, 0, 1, 1, 1, 2]) * 86_400
    frame = pd.DataFrame({"time": times, "amount": 5.0, "label": [int(digit) for digit in labels]})
    run = simulate(frame, strategy(name), delay=0)
    assert sorted(run.reviews["reference"]) == list("123456")


def test_no_preset_is_another_under_a_new_name():
    by_alerts = defaultdict(set)
    for name in preset_names():
        by_alerts[tuple(daily(name).reviews["reference"])].add(name)
    alike = [names for names in by_alerts.values() if len(names) > 1]
    assert [names for names in alike if names not in EQUAL_BY_MATHEMATICS] == []


def test_another_seed_gives_other_alerts():
    assert alerts(simulate(dataset(), strategy("hrq"), **DAILY, seed=1)) != alerts(daily("hrq"))
