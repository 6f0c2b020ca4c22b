from datetime import timedelta

import numpy as np
import pytest

from labeling.services.lifecycle import erasure
from labeling.services.ranking import pools
from labeling.services.setup import workspaces
from labeling.services.store import blocks, columns
from labeling.services.store.block_memory import Memory
from tests.factories import load, make_workspace, simulated

pytestmark = pytest.mark.django_db


@pytest.fixture
def live():
    return make_workspace(replay=False, strategy="recommended")


@pytest.fixture
def rows(live):
    """Two past days and the whole of today."""
    return simulated(days=3, start=live.today - timedelta(days=2)).drop(columns="label")


def assert_pool_is_as_if_made_afresh(workspace):
    strategy, today = workspaces.strategy_of(workspace), workspace.today
    midnight = workspace.start_of(today + timedelta(days=1))
    pool = pools.build(workspace, strategy, today=today, clock=midnight)
    fresh = columns.read(workspace, workspace.transactions.all(), columns.Columns.of(workspace))
    for kept, read in zip(pool.transactions.arrays(), fresh.arrays(), strict=True):
        np.testing.assert_array_equal(kept, read)
    every = np.arange(len(fresh))
    np.testing.assert_array_equal(pool.profiles(every), strategy.features.profile(fresh, every))


@pytest.mark.parametrize("cache_bytes", [0, 1 << 30])
def test_late_and_disordered_arrivals_and_an_erasure_reach_the_pool(
    live, rows, settings, cache_bytes
):
    settings.BLOCK_CACHE_BYTES = cache_bytes
    past, today = rows[:-150], rows[-150:]
    for arrivals in (past[1:], today[:50], today[100:], today[50:100:2], past[:1]):
        load(live, arrivals)
        assert_pool_is_as_if_made_afresh(live)
    erasure.erase_card(card=live.transactions.latest("time").card, actor=None)
    load(live, today[51:100:2])
    assert_pool_is_as_if_made_afresh(live)


def test_only_the_newcomers_to_a_day_are_read_and_profiled(live, rows, monkeypatch):
    strategy, today = workspaces.strategy_of(live), live.today
    load(live, rows[:-7])
    assert_pool_is_as_if_made_afresh(live)
    load(live, rows[-7:])
    sizes = []

    def counted(function):
        return lambda *given: sizes.append(len(made := function(*given))) or made

    monkeypatch.setattr(blocks.columns, "read", counted(columns.read))
    features = type(strategy.features)
    monkeypatch.setattr(features, "profile", counted(features.profile))
    pool = pools.build(live, strategy, today=today, clock=live.start_of(today + timedelta(days=1)))
    assert len(pool.profiles(np.arange(len(rows)))) == len(rows)
    assert sizes == [7, 7]


def test_a_sample_of_a_large_days_profiles_is_read_by_itself(live, rows, monkeypatch):
    strategy, today = workspaces.strategy_of(live), live.today
    load(live, rows)

    def profiles(asked):
        return pools.build(live, strategy, today=today, clock=live.clock).profiles(asked)

    monkeypatch.setattr(blocks, "_LARGE_DAY", 100)
    some = np.array([399, 0, 7, 200, 7])
    expected = profiles(some)
    monkeypatch.setattr(blocks, "memory", Memory())
    monkeypatch.setattr(blocks.Blocks, "profiles", None)
    np.testing.assert_array_equal(profiles(some), expected)


def test_memory_drops_what_was_used_longest_ago(settings):
    settings.BLOCK_CACHE_BYTES = 20
    memory = Memory()
    for place in "ab":
        memory.put(place, "stamp", place.upper(), 10)
    assert memory.get("a", "stamp") == "A"
    memory.put("c", "stamp", "C", 10)
    assert [memory.get(place, "stamp") for place in "abc"] == ["A", None, "C"]
    assert memory.get("a", "another stamp") is None
