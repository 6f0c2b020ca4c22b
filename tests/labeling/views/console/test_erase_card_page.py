from labeling.models import Card
from tests.console import url, words
from tests.factories import claim, make_workspace, open_replay, payments


def test_a_card_is_erased_only_once_that_is_confirmed(client, admin):
    workspace = open_replay(payments(cards=2, each=2))
    card = workspace.cards.first()
    assert "its 2 transactions" in words(client.get(url("erase-card", workspace, card.pk)))
    assert Card.objects.filter(pk=card.pk).exists()
    client.post(url("erase-card", workspace, card.pk))
    assert not Card.objects.filter(pk=card.pk).exists()


def test_a_card_under_review_is_kept(client, admin):
    workspace = open_replay()
    card = claim(workspace, admin).card
    assert "is reviewing this card" in words(client.post(url("erase-card", workspace, card.pk)))


def test_another_workspaces_card_is_not_found(client, admin):
    card = open_replay().cards.first()
    assert client.post(url("erase-card", make_workspace(), card.pk)).status_code == 404
