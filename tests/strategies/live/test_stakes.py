from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from strategies.live.stakes import Stakes
from strategies.live.watch import best_of_cards
from strategies.recommended.features import Relative
from tests.strategies.rounds import pool_of


def gain_of_four_times_the_usual(spread):
    """Of the last payment, on a card that always paid 25, in a stream whose median is 100."""
    others = np.random.default_rng(0).lognormal(np.log(100), spread, 2_000)
    pool = pool_of([*others, 25, 25, 100], card=[*map(str, np.arange(2_000) % 40), *"xxx"])
    last = pool.candidates[-1:]
    [priority] = Stakes.fit("cards", pool).priority(pool, last, np.array([0.1]), np.zeros(1, int))
    return priority / (1 - priority)


def test_an_amount_beyond_the_cards_habit_counts_only_where_that_is_rare():
    assert gain_of_four_times_the_usual(spread=1.5) == pytest.approx(0.1, rel=0.05)
    assert gain_of_four_times_the_usual(spread=0.2) == pytest.approx(0.35, rel=0.05)


def test_stakes_are_learned_again_the_next_day_or_once_a_history_comes():
    pool = pool_of([10] * 4)
    stakes = Stakes.fit("cards", pool)
    assert stakes.holds_for(pool_of([10] * 5))
    assert not stakes.holds_for(pool_of([10] * 7))
    assert not stakes.holds_for(replace(pool, today=pool.today + 1))


def test_the_profiles_give_the_priorities_that_the_histories_do():
    rng, features = np.random.default_rng(0), Relative()
    pool = pool_of(rng.lognormal(3, 1.5, 2_000), card=list(map(str, rng.integers(40, size=2_000))))
    ready = replace(pool, profiles=partial(features.profile, pool.transactions))
    rows, stakes = pool.candidates, Stakes.fit("cards", pool)
    risk, age = rng.random(len(rows)), np.zeros(len(rows), int)
    expected = stakes.priority(pool, rows, risk, age)
    np.testing.assert_array_equal(stakes.priority(ready, rows, risk, age, features), expected)


@pytest.mark.parametrize("most", [0, 1, 3, 50])
def test_the_most_urgent_cards_are_the_first_of_all(most):
    """One card has all of the highest priorities, and many are equal."""
    rng = np.random.default_rng(0)
    pool = pool_of(np.ones(500), card=[*"x" * 100, *map(str, rng.integers(40, size=400))])
    priority = np.append(np.full(100, 0.9), rng.integers(5, size=400) / 10)
    every = best_of_cards(pool, pool.candidates, priority)
    few = best_of_cards(pool, pool.candidates, priority, most)
    np.testing.assert_array_equal(few, np.array(every)[:, :most])
