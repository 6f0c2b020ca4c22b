"""A post reads a few histories, partly from memory, and gets the risk that a round would give."""

import random
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from django.utils import timezone

from labeling.services.desk import labels
from labeling.services.intake import posting
from labeling.services.lifecycle import erasure, undoing
from labeling.services.ranking import pools, scoring, stored_models
from labeling.services.setup import workspaces
from labeling.services.store import columns, recent, trails
from strategies import days
from tests import live
from tests.factories import load, make_workspace

pytestmark = pytest.mark.django_db

MERCHANTS, CARDS = ["north", "south", "west"], [f"c{number}" for number in range(12)]


@pytest.fixture(autouse=True)
def noon(time_machine):
    time_machine.move_to(live.NOON, tick=False)


class Feed:
    """Everything that can happen to a few merchants' payments, in a seeded order."""

    def __init__(self, workspace, seed):
        self.workspace, self.rng, self.files = workspace, random.Random(seed), []
        self.references = []

    def payments(self, count):
        rng = self.rng
        made = [
            live.payment(
                rng.choice(CARDS),
                rng.choice([5, 20, 900]),
                # On time, at the same moment as others, or up to three days late.
                ago=rng.choice([0, 0, 3600, rng.randrange(3 * 86_400)]),
                merchant=rng.choice(MERCHANTS),
                device=rng.choice(["d1", "d2", None]),
                currency=rng.choice(["EUR", "EUR", "GBP"]),
                status=rng.choice(["approved", "approved", "declined"]),
            )
            for _ in range(count)
        ]
        self.references += [each["reference"] for each in made]
        return made

    def post(self):
        objects = self.payments(self.rng.choice([1, 1, 4]))
        return dict(posting.post_transactions(workspace=self.workspace, objects=objects).risks)

    def upload(self):
        self.files.append(load(self.workspace, pd.DataFrame(self.payments(5))))

    def undo(self):
        if self.files:
            undoing.undo(file=self.files.pop())

    def amend(self):
        change = self.rng.choice([{"amount": 77}, {"status": "reversed"}, {"merchant": "west"}])
        objects = [{"reference": self.rng.choice(self.references), **change}]
        posting.amend_transactions(workspace=self.workspace, objects=objects)

    def charge_back(self):
        report = labels.Report(self.rng.choice(self.references), fraud=True)
        labels.record_reports(workspace=self.workspace, reports=[report])

    def erase(self):
        erasure.erase_card(card=self.workspace.transactions.latest("id").card, actor=None)

    def happen(self):
        events = [self.upload, self.undo, self.amend, self.charge_back, self.erase, lambda: None]
        self.rng.choices(events, [2, 1, 2, 4, 0.5, 8])[0]()
        self.workspace.refresh_from_db()


def by_a_round(workspace, references):
    strategy, clock = workspaces.strategy_of(workspace), workspace.clock
    pool = pools.build(workspace, strategy, today=workspace.today, clock=clock)
    ids = scoring.ids_of(workspace, references)
    rows = np.array([pool.transactions.id.tolist().index(pk) for pk in ids])
    model = stored_models.load(stored_models.current(workspace))
    risk = model.risk(replace(pool, candidates=np.sort(rows)), rows)
    return dict(zip(references, stored_models.calibration(workspace).chance(risk), strict=True))


@pytest.mark.parametrize("seed", [0, 1])
def test_late_and_disordered_payments_get_the_rounds_risk(seed, time_machine, monkeypatch):
    if seed:
        monkeypatch.setattr(pools, "_MANY_IDS", 1)
    history = live.history(timezone.now(), days=5, per_day=120)
    history["device"], history["currency"] = "d0", "EUR"
    workspace = make_workspace(history, replay=False, strategy="recommended", delay=1)
    live.tick(workspace)
    feed, risks = Feed(workspace, seed), set()
    for _ in range(35):
        time_machine.shift(timedelta(seconds=feed.rng.choice([5, 600])))
        posted = {reference: risk for reference, risk in feed.post().items() if risk is not None}
        if posted:
            assert posted == pytest.approx(by_a_round(workspace, list(posted)), rel=1e-9)
        risks.update(posted.values())
        feed.happen()
    assert len(risks) > 30


@pytest.mark.parametrize(("seed", "zone"), [(0, "Pacific/Kiritimati"), (1, "Pacific/Pago_Pago")])
def test_a_remembered_trail_is_the_one_that_is_stored(seed, zone, time_machine, monkeypatch):
    # So short that most trails are full, and lose their oldest payments.
    monkeypatch.setattr(trails, "MAX_HISTORY", most := 6)
    monkeypatch.setattr(trails, "_news", trails._news.__wrapped__)
    workspace, horizon = make_workspace(replay=False, time_zone=zone), 2 * days.DAY
    feed = Feed(workspace, seed)
    for _ in range(60):
        time_machine.shift(timedelta(seconds=feed.rng.choice([0, 600])))
        feed.post()
        feed.happen()
        now = days.to_time(timezone.now())
        first = now - feed.rng.choice([0, 0, 0, days.HOUR, days.DAY])
        last = feed.rng.choice([first, now])
        spans = dict.fromkeys(MERCHANTS, (first, last))
        version = recent.read(workspace, [workspace.transactions.latest("time").pk]).version
        found = trails.read(
            workspace, "merchant", spans, horizon=horizon, version=version, clock=timezone.now()
        )
        for name, trail in zip(MERCHANTS, found, strict=True):
            own = workspace.transactions.filter(merchant=name)
            stored = columns.read(workspace, own, columns.Columns([], [], []))
            start, stop = stored.time.searchsorted([first, last + 1])
            oldest = max(start - most, stored.time.searchsorted(first - horizon))
            stored = stored[oldest : stop + most]
            declined = np.isin(stored.id, own.exclude(status="approved").values_list("id"))
            rows = stored.id, stored.time, stored.card, stored.amount.view(np.int64)
            np.testing.assert_array_equal(trail, [*rows, stored.currency, declined])
