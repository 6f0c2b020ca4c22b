import pytest

from tests.desk import Visitor, words
from tests.factories import make_user, make_workspace, open_replay

pytestmark = pytest.mark.django_db


@pytest.fixture
def lead():
    return Visitor(open_replay(budget=3, batch=3), "lead")


def test_a_card_in_review_does_not_hold_up_the_others(lead):
    busy, chosen = Visitor(lead.workspace), Visitor(lead.workspace)
    busy.card()
    everything = [alert.pk for alert in lead.workspace.alerts.all()]
    said = words(lead.post("assign", alerts=everything, assignee=chosen.user.pk))
    assert f"{busy.user} is reviewing this card" in said
    assert f"2 cards assigned to {chosen.user}" in said
    assert (lead.card(), chosen.card().rank) == (None, 2)


def test_an_escalation_can_go_back_to_the_queue(lead):
    investigator = Visitor(lead.workspace)
    alert = investigator.card()
    investigator.post("escalate", alert)
    response = lead.post("assign", alerts=alert.pk, assignee="", next=lead.url("team"))
    assert "1 card returned to the queue" in words(response)
    assert "No escalations" in words(response)
    assert lead.card() == alert


def test_outsiders_and_their_alerts_are_left_alone(lead):
    ours, theirs = lead.workspace.alerts.first(), open_replay().alerts.first()
    outsider = make_user(make_workspace())
    assert "does not review" in words(lead.post("assign", alerts=ours.pk, assignee=outsider.pk))
    assert "Tick the cards" in words(lead.post("assign", assignee=lead.user.pk))
    lead.post("assign", alerts=theirs.pk, assignee=lead.user.pk)
    for alert in (ours, theirs):
        alert.refresh_from_db()
        assert alert.assignee is None


def test_it_leads_back_only_to_this_site(lead):
    for elsewhere in ("https://example.invalid/", "//example.invalid/", "logout"):
        response = lead.client.post(lead.url("assign"), {"next": elsewhere})
        assert response.url == lead.url("queue")
