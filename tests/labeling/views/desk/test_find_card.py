import pytest

from labeling.models import Card
from tests.desk import Visitor, words
from tests.factories import open_replay

pytestmark = pytest.mark.django_db

FILE = """reference,time,card,amount
r1,2024-03-01 09:00,4111111111111111,10
r2,2024-03-01 10:00,4000000000061111,20
r3,2024-03-01 11:00,5555555555554444,30
r4,2024-03-02 09:00,4242424242424242,40
r5,2024-03-02 10:00,5555555555554444,50
"""


@pytest.fixture
def me():
    return Visitor(open_replay(FILE))


def found(response):
    return [line.transaction.reference for line in response.context.get("lines", [])]


def test_a_whole_number_finds_its_card_and_reaches_no_address_page_or_log(me, caplog):
    caplog.set_level("DEBUG")
    for number in ("4111111111111111", "4111 1111 1111 1111", " 4111-1111-1111-1111 "):
        response = me.post("search", query=number)
        assert found(response) == ["r1"]
        assert number.strip() not in f"{response.redirect_chain}{response.text}{caplog.text}"


def test_an_unknown_number_is_shown_masked_even_if_mistyped(me):
    assert "Nothing found for “•••• 1112”" in words(me.post("search", query="4111111111111112"))


def test_the_last_digits_a_mask_or_a_reference_find_the_card(me):
    for query in ("4444", "•••• 4444", "**** **** **** 4444", "555555******4444", "r3"):
        assert found(me.post("search", query=query)) == ["r3"], query


def test_cards_that_share_their_last_digits_are_listed(me):
    cards = me.post("search", query="1111").context["cards"]
    assert [card.last_reference for card in cards] == ["r2", "r1"]


def test_a_replays_future_is_not_found(me):
    for query in ("4242424242424242", "4242", "r4", "r5"):
        assert "Nothing found" in words(me.post("search", query=query))
    assert me.get("card", Card.objects.get(mask="•••• 4242")).status_code == 404


def test_another_workspaces_card_is_not_found(me):
    elsewhere = open_replay().cards.first()
    assert "Nothing found" in words(me.post("search", query=elsewhere.mask))
    assert me.get("card", elsewhere).status_code == 404


def test_odd_queries_find_nothing(me):
    for query in ("", "\0", "%", "x" * 5_000, "' OR 1=1 --"):
        response = me.post("search", query=query)
        assert (response.status_code, response.context["cards"]) == (200, [])
