import pytest

from labeling.models import Alert
from tests.desk import Visitor, shown, words
from tests.factories import open_replay, payments

pytestmark = pytest.mark.django_db


@pytest.fixture
def me():
    """Ranks 1 to 4 are fraud, snoozed, escalated and with a colleague; 7 is assigned to me."""
    me = Visitor(open_replay(budget=7, batch=7))
    colleague = Visitor(me.workspace)
    colleague.answer("fraud")
    colleague.post("snooze", colleague.card(), minutes="15")
    colleague.post("escalate", colleague.card())
    Alert.objects.filter(rank=7).update(assignee=me.user)
    Alert.objects.filter(rank=6).update(risk=0.6)
    return me


def ranks(visitor, **filters):
    return [alert.rank for alert in visitor.get("queue", **filters).context["page"]]


def test_the_queue_lists_what_the_desk_would_hand_me_first(me):
    assert ranks(me) == [7, 5, 6, 2, 3, 4]
    assert me.card().rank == 7


def test_filters_narrow_it(me):
    states = {"fraud": [1], "snoozed": [2], "escalated": [3], "in_review": [4], "genuine": []}
    assert {state: ranks(me, state=state) for state in states} == states
    assert ranks(me, state="waiting", assigned="nobody") == [5, 6]
    assert ranks(me, assigned="me") == [7]
    assert ranks(me, risk=50) == [6]
    assert ranks(me, state="all", day="2024-03-01") == [1, 2, 3, 4, 5, 6, 7]
    assert "No alert fits these filters" in words(me.get("queue", day="2024-03-02"))


def test_a_filter_that_cannot_be_read_is_pointed_out_and_left_out(me):
    response = me.get("queue", day="yesterday", page="-3", risk="50")
    assert "Enter a valid date" in words(response)
    assert len(response.context["page"]) == 1


def test_it_shows_the_day_against_the_budget(me):
    said = words(me.get("queue"))
    assert "Answered today 1 of 7 Fraud or suspected 1" in said
    assert "Waiting 3 1 in review, 1 snoozed With a lead 1" in said


def test_a_free_card_can_be_picked_but_a_colleagues_cannot(me):
    assert shown(me.post("take", Alert.objects.get(rank=6))).rank == 6
    assert "someone else's" in words(me.post("take", Alert.objects.get(rank=4)))
    assert me.card().rank == 6


def test_the_next_page_keeps_the_filters():
    me = Visitor(open_replay(payments(cards=60), batch=60))
    assert 'href="?state=waiting&amp;page=2"' in me.get("queue", state="waiting").text
    assert ranks(me, state="waiting", page=2) == list(range(51, 61))
