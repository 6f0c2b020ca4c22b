"""A post's rules read its cards' recent rows, and a file's read a table. Both find the same."""

import numpy as np
import pandas as pd
import pytest

from labeling.services.rules import matching, payment_table
from labeling.services.store import recent
from strategies.screening import Rule
from tests.factories import MARCH_FIRST, make_workspace, simulated

pytestmark = pytest.mark.django_db


def rule(field, op, value=""):
    return Rule.from_table({"name": field, "when": [{"field": field, "op": op, "value": value}]})


def matches(workspace, rules, asked):
    matched = matching.match(workspace, rules, asked)
    return [matched.id[matched.rows][own[matched.rows]].tolist() for own in matched.screen.matches]


@pytest.mark.parametrize("as_if_many", [False, True])
def test_each_kind_of_field_matches_alike(as_if_many, monkeypatch):
    if as_if_many:
        monkeypatch.setattr(payment_table, "_FEW", 0)
        monkeypatch.setattr(recent, "_FEW_CHARACTERS", 0)
    frame = simulated(days=3, per_day=100)
    frame["currency"] = np.resize(["EUR", "EUR", "GBP"], len(frame))
    frame["status"] = np.resize(["approved"] * 4 + ["declined"], len(frame))
    frame.loc[::7, ["card", "country", "credit_limit"]] = None
    workspace = make_workspace(frame, time_zone="Asia/Tokyo")
    rules = [
        rule("card_count_24h", ">", 1),
        rule("card_sum_7d", ">", 100),
        rule("hour", "<", 9),
        rule("amount", ">=", 30),
        rule("currency", "=", "GBP"),
        rule("reference", "contains", "7"),
        rule("merchant", "contains", "grocer"),
        rule("card", "is empty"),
        rule("country", "not in", ["US"]),
        rule("credit_limit", "<", 5000),
    ]
    ids = list(workspace.transactions.order_by("-id").values_list("id", flat=True)[:180:2])
    found = matches(workspace, rules, recent.read(workspace, ids))
    assert [r.name for r, own in zip(rules, found, strict=True) if len(own) in (0, len(ids))] == []
    assert found == matches(workspace, rules, workspace.transactions.filter(pk__in=ids))


def test_a_card_with_more_payments_than_features_read_is_counted_whole():
    times = pd.date_range(MARCH_FIRST, periods=1_100, freq="min")
    workspace = make_workspace(pd.DataFrame({"time": times, "card": "busy", "amount": 1.5}))
    last = workspace.transactions.latest("time").pk
    busy = [rule("card_count_7d", "=", 1_100)]
    assert matches(workspace, busy, recent.read(workspace, [last])) == [[last]]
