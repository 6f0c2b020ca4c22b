from datetime import timedelta

import pandas as pd
import pytest

from labeling.models import Alert, AuditEntry, ListEntry, Rule, RuleHit, RuleVersion
from labeling.services.desk import budget
from labeling.services.lifecycle import erasure, replays
from labeling.services.ranking import arrivals, rounds, scoring
from labeling.services.rules import book, payment_table
from strategies import Dataset, load_strategy
from strategies.errors import InputError
from strategies.live import watch
from strategies.protocols.daily import Daily
from strategies.screening import Document
from tests.factories import load, make_user, make_workspace, payments, simulated
from tests.live import NOON, payment, post, references, spree, take, tick, trained_desk, work_off

pytestmark = pytest.mark.django_db

NUMBER = "4111111111111111"
KIOSK = """[lists]
watched = ["kiosk-9"]

[[rules]]
name = "Watched kiosk"
action = "review"
daily_cap = 2
when = [{ field = "merchant", op = "in list", value = "watched" },
        { field = "amount", op = ">", value = 5 }]
"""


@pytest.fixture(autouse=True)
def _at_noon(time_machine):
    time_machine.move_to(NOON, tick=False)


def ruled(workspace, text):
    book.load(workspace=workspace, document=Document(text))
    return workspace


def rule(field, op, value, more=""):
    when = f'[{{ field = "{field}", op = "{op}", value = {value} }}]'
    return f'[[rules]]\nname = "{field}"\n{more}\nwhen = {when}\n'


def live(text):
    return ruled(make_workspace(replay=False, budget=1), text)


def by_rule(workspace):
    return list(
        workspace.alerts.filter(origin="rule").order_by("id").values_list("card__mask", flat=True)
    )


def test_a_rule_fires_on_a_post_up_to_its_cap_and_beside_the_budget(time_machine):
    workspace = live(KIOSK)
    hit = payment("c1", merchant="kiosk-9")
    post(workspace, hit, hit, payment("c0", 5, merchant="kiosk-9"), payment("c0"))
    post(workspace, *(payment(card, merchant="kiosk-9") for card in ("c1", "c2", "c3")))
    assert by_rule(workspace) == ["c1", "c2"]
    assert budget.cards_left(workspace) == 1
    alert = take(workspace, make_user(workspace))
    assert ("Watched kiosk" in alert.reason, len(references(alert))) == (True, 2)
    time_machine.shift(timedelta(days=1))
    post(workspace, payment("c4", merchant="kiosk-9"))
    assert by_rule(workspace) == ["c1", "c2", "c4"]


@pytest.mark.parametrize("at_once", [2_000, 0])
def test_a_rule_fires_on_a_file_but_not_on_old_history(
    at_once, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(arrivals, "AT_ONCE", at_once)
    workspace = live(KIOSK)
    rows = [payment("old", ago=30 * 86_400, merchant="kiosk-9"), payment("new", merchant="kiosk-9")]
    with django_capture_on_commit_callbacks(execute=True):
        load(workspace, pd.DataFrame(rows))
    assert by_rule(workspace) == ["new"]


def test_counts_reach_back_over_earlier_posts_and_sums_leave_out_the_declined():
    workspace = live(rule("card_count_10m", ">=", 3) + rule("card_sum_1h", ">", 100))
    post(workspace, payment("slow", ago=700), payment("slow", ago=5), payment("slow"))
    post(workspace, payment("fast", ago=500), payment("fast", ago=5), payment("fast"))
    post(workspace, payment("refused", 90, ago=5, status="declined"), payment("refused"))
    post(workspace, payment("big", 90, ago=5), payment("big"))
    assert by_rule(workspace) == ["fast", "big"]


def test_a_rule_in_shadow_or_past_its_end_raises_nothing():
    workspace = live(
        rule("amount", ">", 1, "shadow = true") + rule("hour", ">", 1, "until = 2024-03-12")
    )
    post(workspace, payment("c1"))
    assert list(RuleHit.objects.values_list("rule__name", "effect")) == [("amount", "shadow")]
    assert not workspace.alerts.exists()


def test_a_rule_can_read_the_risk_and_one_that_keeps_out_stops_the_model_too(time_machine):
    workspace = trained_desk()
    work_off(workspace, make_user(workspace))
    trusted = rule("card", "=", '"friend"', 'action = "keep out"')
    ruled(workspace, trusted + rule("risk", ">", 0.02) + rule("credit_limit", "=", 77))
    post(
        workspace,
        *spree("friend"),
        *spree("thief"),
        payment("calm"),
        payment("odd", credit_limit=77),
    )
    assert by_rule(workspace) == ["thief", "odd"]
    time_machine.shift(timedelta(hours=2))
    tick(workspace)
    assert workspace.rounds.count() > 1
    assert not workspace.alerts.filter(card__mask="friend").exists()


def test_a_replays_rules_fire_as_each_day_opens():
    workspace = make_workspace(payments(days=2, cards=6, each=2, frauds=["d1-c6-2"]), budget=9)
    ruled(
        workspace, rule("amount", ">", 51.5) + rule("merchant", "=", '"m1"', 'action = "keep out"')
    )
    for _ in range(2):
        replays.advance(workspace=workspace, simulated_desk=True)
    assert by_rule(workspace) == ["c5", "c6", "c5"]
    assert {alert.card.mask for alert in workspace.alerts.budgeted()} == {"c2", "c3"}
    assert not workspace.alerts.open().exists()
    assert references(Alert.objects.filter(origin="rule").first()) == ["d1-c5-1", "d1-c5-2"]


def stored_text():
    tables = (ListEntry, Rule, RuleVersion, AuditEntry)
    return str([list(table.objects.values()) for table in tables])


def test_cards_rest_as_hashes_survive_show_and_load_and_go_with_erasure():
    text = '[lists]\nstolen = ["4111 1111 1111 1111"]\nunused = [5555555555554444]\n'
    workspace = live(
        text
        + rule("card", "in list", '"stolen"')
        + rule("card", "in", f'["{NUMBER}"]').replace('name = "card"', 'name = "one"')
    )
    shown = book.show(workspace)
    ruled(workspace, shown)
    assert book.show(workspace) == shown
    assert {each.version for each in Rule.objects.all()} == {1}
    for number in (NUMBER, "4111 1111", "5555555555554444"):
        assert number not in shown + stored_text()
    post(workspace, payment(NUMBER), payment("4000000000061111"))
    assert RuleHit.objects.count() == 2
    erasure.erase_card(card=workspace.alerts.get().card)
    assert "•••• 1111" not in stored_text()


def test_loading_replaces_keeps_versions_and_is_all_or_nothing():
    workspace = live(KIOSK)
    ruled(workspace, KIOSK.replace("= 5", "= 6"))
    before = book.show(workspace)
    with pytest.raises(InputError, match="line 13, rule 2, condition 1, field") as refusal:
        ruled(workspace, KIOSK.replace("kiosk-9", "other") + rule(NUMBER, "=", 1))
    assert NUMBER not in str(refusal.value)
    assert book.show(workspace) == before
    ruled(workspace, "")
    assert (book.show(workspace), Rule.objects.get().versions.count()) == ("[lists]\n", 2)
    actions = workspace.audit_entries.filter(action__startswith="rule").order_by("id")
    assert [entry.action for entry in actions] == ["rule.added", "rule.changed", "rule.retired"]


def test_the_payment_that_fired_stays_the_top_when_others_join():
    workspace = live(KIOSK)
    (fired, _) = post(workspace, payment("c1", merchant="kiosk-9"), payment("c1", ago=600))
    assert workspace.alerts.get().transaction.reference == fired


def test_a_large_days_rules_are_left_to_the_worker_and_fire_before_its_round(monkeypatch):
    monkeypatch.setattr(arrivals, "AT_ONCE", 5)
    workspace = ruled(
        make_workspace(payments(cards=6, each=2), budget=9), rule("amount", ">", 51.5)
    )
    replays.open_next_day(workspace=workspace)
    assert by_rule(workspace) == []
    rounds.run_if_due(workspace)
    assert (by_rule(workspace), workspace.alerts.budgeted().count()) == (["c5", "c6"], 4)


@pytest.mark.parametrize("by_whole_days", [False, True])
def test_a_replay_with_rules_raises_the_simulators_alerts(by_whole_days, monkeypatch):
    if by_whole_days:
        monkeypatch.setattr(scoring, "_MANY", 0)
        monkeypatch.setattr(payment_table, "_FEW", 0)
    text = rule("card_count_1h", ">=", 2, "daily_cap = 3") + rule("risk", ">", 0.3, "daily_cap = 2")
    text += rule("card_count_24h", ">", 3, "daily_cap = 2") + rule("card_sum_1h", ">", 300)
    text += rule("channel", "=", '"swipe"', 'action = "keep out"')
    frame = simulated(days=3)
    workspace = ruled(make_workspace(frame, strategy="hrq", budget=8, delay=0), text)
    for _ in range(3):
        replays.advance(workspace=workspace, simulated_desk=True)
    data = Dataset.from_frame(frame, rules=Document(text).parse())
    run = Daily(budget=8, delay=0).run(data, load_strategy("hrq"))
    raised = workspace.alerts.order_by("id").values_list("transaction__reference", "reason")
    assert list(raised.filter(origin="rule")) == [(r.reference, r.reason) for r in run.rule_log]
    assert list(raised.filter(origin="round")) == [(r.reference, r.reason) for r in run.log]
    assert run.rules["risk"]["reviews"] > 0


def test_verdicts_on_a_rules_alerts_are_labels_but_leave_the_calibration_alone(
    time_machine, monkeypatch
):
    workspace = ruled(trained_desk(), rule("credit_limit", "=", 77))
    user, noted = make_user(workspace), []
    work_off(workspace, user)
    monkeypatch.setattr(
        watch, "note_alerts", lambda _, pool, rows, __: noted.extend(pool.transactions.id[rows])
    )
    time_machine.shift(timedelta(minutes=5))
    post(workspace, payment("odd", credit_limit=77), *spree("thief"), payment("calm"))
    work_off(workspace, user)
    time_machine.shift(timedelta(hours=2))
    tick(workspace)
    assert workspace.labels.filter(transaction__card__mask="odd").exists()
    assert [row.card.mask for row in workspace.transactions.filter(pk__in=noted)] == ["thief"]
