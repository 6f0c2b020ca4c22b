import numpy as np
import pandas as pd
import pytest

from labeling.services.store import columns, recent
from tests.factories import make_workspace, simulated

pytestmark = pytest.mark.django_db


def assert_as_a_round_reads_them(workspace, also=()):
    read_as, stored = columns.Columns.of(workspace), workspace.transactions.all()
    rows = recent.read(workspace, list(stored.values_list("id", flat=True)), also)
    expected = columns.read(workspace, stored, read_as)
    for ours, theirs in zip(rows.table(read_as).arrays(), expected.arrays(), strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(("also", "few"), [((), 10**9), (("merchant",), 0)])
def test_no_text_is_taken_for_the_parting_between_two(also, few, monkeypatch):
    monkeypatch.setattr(recent, "_FEW_CHARACTERS", few)
    frame = simulated(days=1, per_day=40).rename(columns={"channel": "50% 'odd' {name}"})
    frame.loc[::7, ["card", "country", "credit_limit"]] = None
    workspace = make_workspace(frame)
    workspace.transactions.filter(amount__gt=30).update(merchant=f"a{recent._PARTING}b")
    assert_as_a_round_reads_them(workspace, also)


def test_more_attributes_than_a_query_has_columns():
    numbers = np.random.default_rng(0).integers(1, 99, (3, 1_700)) / 4
    wide = pd.DataFrame(numbers).add_prefix("v")
    workspace = make_workspace(pd.concat([simulated(days=1, per_day=40)[:3], wide], axis=1))
    assert len(columns.Columns.of(workspace).numbers) > 1_664
    assert_as_a_round_reads_them(workspace)
