"""Figures that are kept day by day must equal those that are worked out afresh."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labeling.models import Alert, DayChange, Label, RuleHit, Verdict
from labeling.selectors import (
    agreement,
    daily,
    frauds,
    got_through,
    lags,
    reliability,
    speed,
    summary,
)
from labeling.selectors.losses import Losses
from labeling.selectors.performance import Period
from labeling.services.desk import alerts, labels, referrals, second_reviews, verdicts
from labeling.services.desk.labels import Report
from labeling.services.intake import posting
from labeling.services.lifecycle import erasure, replays, undoing
from labeling.services.reports import fraud_report
from labeling.services.rules import book
from labeling.services.setup import workspaces
from labeling.services.store import day_changes
from strategies.screening import Condition, Rule
from tests.factories import answer, make_user, make_workspace, open_replay, payments
from tests.intake import send_disputes
from tests.live import NOON, payment, post, tick

pytestmark = pytest.mark.django_db

FIRST, LAST = date(2024, 3, 1), date(2024, 3, 31)


def figures(workspace, user):
    period = Period.read_by(user, workspace, FIRST, LAST)
    report = fraud_report.build(workspace=workspace, first=FIRST, last=LAST, reader=user)
    return {
        "days": period.days(),
        "money": period.money_caught(),
        "seconds": period.median_seconds(),
        "sources": period.label_sources(),
        "curve": period.learning_curve(period.days()),
        "frauds": dict(frauds.by_day(period)),
        "lag": lags.curve(workspace),
        "reliability": reliability.groups(period),
        "waits": speed.waits(period),
        "stopped": speed.money_stopped(period),
        "report": replace(report, clock=None),
        "misses": got_through.misses(workspace, user, FIRST, LAST),
        "agreement": agreement.report(workspace, user),
        "disputed": list(agreement.disagreements(workspace, user)),
        "summary": replace(summary.summarise(workspace, user), clock=None),
    }


class Reader:
    def __init__(self, workspace):
        self.workspace, self.user = workspace, make_user(workspace, "lead")
        self.seen = figures(workspace, self.user)

    def finds_changed(self, *names):
        kept = figures(self.workspace, self.user)
        daily.forget()
        assert kept == figures(self.workspace, self.user)
        assert [name for name in names if kept[name] == self.seen[name]] == []
        self.seen = kept


def test_every_kind_of_change_to_a_past_day_shows_at_once(time_machine):
    """Tokyo's day began on the day before in UTC."""
    time_machine.move_to(NOON + timedelta(hours=4), tick=False)
    workspace = make_workspace(replay=False, time_zone="Asia/Tokyo", delay=0)
    first, second, lead = (make_user(workspace, r) for r in ("investigator",) * 2 + ("lead",))
    paid = dict(zip("abcd", post(workspace, *(payment(card) for card in "abcd")), strict=True))
    rows = {card: workspace.transactions.get(reference=each) for card, each in paid.items()}
    asked = [referrals.Referral(rows[card].card_id, "Look", rows[card].pk) for card in "abc"]
    a, b, c = (e.alert for e in referrals.send(workspace=workspace, user=lead, referrals=asked))
    time_machine.shift(timedelta(days=1))
    reader = Reader(workspace)

    given = answer(alerts.take(alert=a, user=first), first, "fraud")
    reader.finds_changed("money", "frauds", "report", "summary")
    verdicts.undo(verdict=given, user=first)
    reader.finds_changed("money", "frauds", "report", "summary")
    answer(a, first, "fraud")
    time_machine.shift(timedelta(minutes=1))
    post(workspace, payment("a", 7, status="declined"))
    time_machine.shift(timedelta(days=1))
    reader.finds_changed("stopped")
    posting.amend_transactions(workspace=workspace, objects=[{"reference": paid["a"], "amount": 9}])
    reader.finds_changed("money", "report")
    verdicts.decide(alert=a, lead=lead, kind=Verdict.Kind.GENUINE)
    reader.finds_changed("money", "stopped", "agreement")

    workspaces.change_settings(workspace=workspace, second_review_share=1)
    answer(alerts.take(alert=b, user=first), first, "fraud")
    reader.finds_changed("summary")
    assert reader.seen["money"] == {}
    second_reviews.reveal(workspace=workspace, user=reader.user)
    reader.finds_changed("money", "frauds")
    answer(alerts.take(alert=Alert.objects.get(second_review_of=b), user=second), second)
    reader.finds_changed("disputed", "agreement")

    disputes, _ = send_disputes(workspace, f"reference\n{paid['c']}\n{paid['d']}\n")
    reader.finds_changed("misses", "lag", "sources")
    Alert.objects.filter(pk=c.pk).update(status="lapsed")
    reader.finds_changed("misses")
    rule = book.save(
        workspace=workspace, rule=Rule("R", "keep out", (Condition("amount", ">", 0),))
    )
    RuleHit.objects.create(rule=rule, transaction=rows["d"], day=FIRST, effect="kept out")
    reader.finds_changed("misses")
    tick(workspace)
    undoing.undo(file=disputes)
    reader.finds_changed("misses", "lag")
    erasure.erase_card(card=rows["b"].card)
    reader.finds_changed("report")


def test_a_replay_learns_of_a_report_when_its_clock_reaches_it_and_forgets_its_earlier_run():
    workspace = open_replay(payments(days=3, cards=3), delay=None, budget=1)
    later = workspace.clock + timedelta(hours=30)
    labels.record_reports(workspace=workspace, reports=[Report("d1-c1-1", known_at=later)])
    reader = Reader(workspace)
    assert reader.seen["frauds"] == {}
    for _ in range(2):
        replays.advance(workspace=workspace, simulated_desk=True)
    reader.finds_changed("frauds", "days")
    replays.start_again(workspace=workspace)
    reader.finds_changed("frauds", "days")


def test_only_the_days_that_changed_are_read_again():
    workspace = open_replay(payments(days=4, cards=2), delay=None)
    for _ in range(3):
        replays.advance(workspace=workspace, simulated_desk=True)

    def read():
        with CaptureQueriesContext(connection) as queries:
            Losses(Period.last(workspace, 30)).totals()
        return [query["sql"] for query in queries if "labeling_daychange" not in query["sql"]]

    assert len(read()) == 1
    day_changes.merge(workspace)
    assert DayChange.objects.filter(workspace=workspace, of="alerts").count() == 4
    assert read() == []
    Label.objects.filter(transaction__reference="d2-c1-1").update(fraud=True)
    (query,) = read()
    assert "BETWEEN '2024-03-02T00:00:00+00:00'::timestamptz AND '2024-03-02T23:59:59" in query


def test_a_payment_that_is_dated_ahead_counts_once_the_clock_reaches_it(time_machine):
    time_machine.move_to(NOON, tick=False)
    workspace = make_workspace(replay=False)
    post(workspace, payment("a", 5), payment("b", 7, ago=-60))
    for sales in (5, 12):
        assert Losses(Period.last(workspace, 1)).by_currency()[0].sales == sales
        time_machine.shift(timedelta(minutes=2))


def test_todays_sales_keep_up_with_new_late_changed_and_erased_payments(time_machine):
    time_machine.move_to(NOON, tick=False)
    workspace = make_workspace(replay=False)

    def sales():
        (sums,) = Losses(Period.last(workspace, 1)).by_currency()
        return sums.sales, sums.payments

    first, _ = post(workspace, payment("a", 5), payment("b", 7))
    assert sales() == (12, 2)
    post(
        workspace, payment("c", 10), payment("c", 20, ago=3_600), payment("c", 1, status="declined")
    )
    assert sales() == (42, 4)
    posting.amend_transactions(workspace=workspace, objects=[{"reference": first, "amount": 6}])
    post(workspace, payment("d", 100))
    assert sales() == (143, 5)
    erasure.erase_card(card=workspace.transactions.get(reference=first).card)
    assert sales() == (137, 4)
