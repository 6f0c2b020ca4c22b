from datetime import timedelta

import pytest
from django.utils import timezone

from labeling.models import Note, Verdict
from tests.desk import Visitor, expire_lease, labels_of, shown, words
from tests.factories import open_replay, payments

pytestmark = pytest.mark.django_db


@pytest.fixture
def me():
    return Visitor(open_replay(payments(cards=4, each=3), budget=4, batch=4))


def test_opening_the_desk_leases_the_first_card_and_reloading_keeps_it(me):
    alert = me.card()
    assert (alert.rank, alert.holder, alert.is_held) == (1, me.user, True)
    assert me.card() == alert


def test_the_top_transaction_alone_is_ticked_to_begin_with(me):
    case = me.get("review").context["case"]
    ticked = [line.transaction.pk for line in case.under_review if line.is_ticked]
    assert ticked == [case.alert.transaction_id]


def test_a_plain_form_records_the_ticks_and_leads_to_the_next_card(me):
    alert = me.card()
    response = me.post("answer", alert, verdict="fraud", fraudulent=alert.under_review[1:])
    assert response.redirect_chain == [(me.url("review"), 302)]
    assert shown(response).rank == 2
    assert labels_of(alert) == [False, True, True]


def test_with_htmx_the_next_card_comes_in_the_same_response(me):
    response = me.post("answer", me.card(), htmx=True, verdict="genuine")
    assert (response.redirect_chain, shown(response).rank) == ([], 2)
    assert "<html" not in response.text
    assert "1 of 4 today" in words(response)


@pytest.mark.parametrize(("verdict", "labels"), [("genuine", [False] * 3), ("unreachable", [])])
def test_ticks_count_only_with_fraud_or_suspected(me, verdict, labels):
    assert labels_of(me.answer(verdict, fraudulent=me.card().under_review)) == labels


def test_the_same_form_sent_twice_answers_one_card(me):
    alert = me.card()
    for _ in range(2):
        assert shown(me.post("answer", alert, verdict="genuine")).rank == 2
    assert Verdict.objects.count() == 1


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ({"verdict": "undo"}, "Choose a verdict"),
        ({"verdict": "fraud", "fraudulent": 999_999_999}, "is not under review"),
        ({"verdict": "genuine", "note": "x" * 10_001}, "shorten this one"),
    ],
)
def test_a_refused_answer_comes_back_with_its_reason_and_its_note(me, data, reason):
    alert, data = me.card(), {"note": "Rang twice", **data}
    response = me.post("answer", alert, **data)
    assert (response.status_code, shown(response)) == (422, alert)
    assert reason in words(response)
    assert f">{data['note']}</textarea>" in response.text
    assert not Verdict.objects.exists()


def test_a_card_that_went_to_a_colleague_cannot_be_answered_or_renewed(me):
    alert = me.card()
    expire_lease(alert)
    assert Visitor(me.workspace).card() == alert
    assert "no longer yours" in words(me.post("renew", alert, htmx=True))
    assert "no longer yours" in words(me.post("answer", alert, verdict="genuine"))
    assert not Verdict.objects.exists()


def test_undoing_again_goes_further_back(me):
    first, second = me.answer("genuine"), me.answer("unreachable")
    response = me.get("review")
    for alert in (second, first):
        response = me.post("undo", response.context["to_undo"])
        assert shown(response) == alert
    assert response.context["to_undo"] is None
    assert labels_of(first) == []


def test_nobody_undoes_a_colleagues_verdict(me):
    alert = me.answer("genuine")
    assert "can no longer be undone" in words(Visitor(me.workspace).post("undo", alert.verdict))
    assert labels_of(alert) == [False] * 3


def test_a_snoozed_card_keeps_its_note_and_waits(me):
    alert = me.card()
    assert me.post("snooze", alert, minutes="7").status_code == 422
    response = me.post("snooze", alert, minutes="60", note="Calls back after lunch")
    alert.refresh_from_db()
    assert shown(response).rank == 2
    assert timedelta(minutes=55) < alert.snoozed_until - timezone.now() <= timedelta(hours=1)
    assert Note.objects.get().text == "Calls back after lunch"


def test_a_released_card_goes_to_the_next_person(me):
    alert = me.card()
    assert me.post("release", alert, htmx=True).headers["HX-Redirect"] == me.url("queue")
    assert Visitor(me.workspace).card() == alert


def test_htmx_is_sent_to_the_login_page_as_a_whole(me):
    alert = me.card()
    me.client.logout()
    response = me.post("answer", alert, htmx=True, verdict="genuine")
    assert (response.status_code, response.headers["HX-Redirect"]) == (401, "/login/")


def test_my_history_has_my_verdicts_and_nobody_elses(me):
    mine = [me.answer("fraud", note="Stolen wallet"), me.answer("genuine")]
    Visitor(me.workspace).answer("genuine")
    me.post("undo", mine[1].verdict)
    response = me.get("history")
    assert [verdict.alert for verdict in response.context["page"]] == mine[::-1]
    assert "Verdicts today 1 Fraud or suspected 1" in words(response)
    assert "Genuine undone" in words(response)
    assert "Stolen wallet" in words(response)
