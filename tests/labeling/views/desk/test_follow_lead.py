import csv
import io
import re
from datetime import timedelta

import pandas as pd
import pytest
from django.utils import timezone

from labeling import tasks
from labeling.selectors import entities, search
from labeling.services.desk import labels
from labeling.services.ranking import breaches
from tests.desk import Visitor, words
from tests.factories import make_workspace, open_replay

pytestmark = pytest.mark.django_db

FILE = """reference,time,card,merchant,account,device,amount
r1,2024-03-01 09:00,c1,Fish & <Chips>/1,=a 1/2,d1,12.50
r2,2024-03-01 10:00,c2,Fish & <Chips>/1,a2,d1,20
r3,2024-03-01 11:00,c2,Fishing,a2,d2,30
r4,2024-03-01 12:00,c3,Fish & <Chips>/1,..,d3,40
r5,2024-03-02 10:00,c4,Future,a4,d1,12.50
"""
SHOP = "Fish & <Chips>/1"
PLACE = {"merchant": SHOP, "first": "2024-03-01", "last": "2024-03-05"}


@pytest.fixture
def lead():
    workspace = open_replay(FILE, budget=1)
    labels.record_reports(workspace=workspace, reports=[labels.Report("r3")])
    return Visitor(workspace, "lead")


def found(response):
    return [line.transaction.reference for line in response.context.get("lines", [])]


def test_names_are_found_by_a_part_and_one_alone_opens_its_page(lead):
    assert lead.post("search", query="fish").context["names"] == [
        ("merchant", SHOP),
        ("merchant", "Fishing"),
    ]
    for query, name in (("chips", SHOP), ("d1", "d1"), ("a2", "a2")):
        assert lead.post("search", query=query).context["name"] == name
    assert "Nothing found" in words(lead.post("search", query="Future"))
    assert lead.get("merchant-page", name="Future").status_code == 404


def test_payments_are_found_by_amount_date_and_name(lead):
    for amount in ("12.5", "12,50"):
        assert found(lead.post("search", query=amount)) == ["r1"]
    for day in ("2024-03-01", "1 Mar 2024", "01 march 2024"):
        assert found(lead.post("search", query=day)) == ["r4", "r3", "r2", "r1"]
    assert found(lead.post("search", device="d1", least="15", last="2024-03-01")) == ["r2"]
    assert "Swap them" in words(lead.post("search", least="9", most="1"))
    assert "4111111111111111" not in lead.post("search", account="4111111111111111").text


def test_a_search_by_a_range_of_amounts_says_how_far_back_it_read(monkeypatch):
    monkeypatch.setattr(search, "_MOST_READ", 1)
    me = Visitor(make_workspace(FILE, replay=False))
    response = me.post("search", least="12", most="13")
    assert (found(response), "back to 2 Mar 2024" in words(response)) == (["r5"], True)


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_one_amount_is_found_on_any_day_and_in_this_workspace_alone(zone, monkeypatch):
    monkeypatch.setattr(search, "_MOST_READ", 1)
    late = "r6,2024-03-02 23:30,c4,Future,a4,d1,12.5000\n"
    me = Visitor(make_workspace(FILE + late, replay=False, time_zone=zone))
    make_workspace(FILE, replay=False)
    assert found(me.post("search", query="12.5")) == ["r6", "r5", "r1"]
    assert found(me.post("search", least="12.5", most="12.50", last="2024-03-01")) == ["r1"]
    assert found(me.post("search", least="12.5", most="12.5", first="2024-03-02")) == ["r6", "r5"]


@pytest.mark.parametrize(
    "criteria", [{"least": "12.5", "most": "12.5"}, {"device": "d1", "most": "13"}, {"most": "13"}]
)
def test_earlier_payments_follow_with_none_lost_or_repeated(criteria, monkeypatch):
    monkeypatch.setattr(search, "MOST_PAYMENTS", 2)
    twins = "".join(f"r{n},2024-03-02 10:00,c4,Future,a4,d1,12.50\n" for n in (6, 7))
    me = Visitor(make_workspace(FILE + twins, replay=False))
    first = me.post("search", before="x", **criteria)
    (before,) = re.findall(r'name="before" value="(\d+)"', first.text)
    second = me.post("search", before=before, **criteria)
    assert (found(first), found(second)) == (["r7", "r6"], ["r5", "r1"])
    assert "Earlier payments" not in words(second)


def test_a_merchants_page_shows_its_cards_with_the_defrauded_first(
    lead, django_assert_max_num_queries
):
    with django_assert_max_num_queries(23):
        response = lead.get("merchant-page", name=SHOP)
    period = response.context["period"]
    assert (period.payments, period.totals, period.fraud_count) == (3, [("", 72.5)], 0)
    assert [(card.mask, card.has_fraud) for card in period.cards] == [
        ("c2", True),
        ("c3", False),
        ("c1", False),
    ]
    assert "<Chips>" not in response.text
    assert lead.get("account-page", name="a2").context["period"].fraud_count == 1


def test_a_busy_merchants_period_is_cut_short(lead, monkeypatch):
    monkeypatch.setattr(entities, "MOST_PAYMENTS", 1)
    assert "cut short" in words(lead.get("merchant-page", name=SHOP))


def test_names_on_the_desk_are_links(lead):
    card = lead.workspace.cards.get(mask="c1")
    for page in (lead.get("card", card), lead.get("review")):
        assert all(
            f"/{entity}s/?name=" in page.text for entity in ("merchant", "account", "device")
        )


def test_exposed_cards_without_fraud_can_be_exported_or_sent(lead):
    rows = csv.DictReader(io.StringIO(lead.get("export-exposed", **PLACE).text))
    assert sorted((row["card"], row["reference"], row["account"]) for row in rows) == [
        ("c1", "r1", "'=a 1/2"),
        ("c3", "r4", ".."),
    ]
    page = lead.get("exposed", **PLACE)
    assert "2 of the 3" in words(page)
    lead.client.post(page.wsgi_request.get_full_path(), {"reason": "Leak"})
    assert {"c1", "c3"} <= set(
        lead.workspace.alerts.filter(priority=1).values_list("card__mask", flat=True)
    )


def test_links_out_escape_their_values_and_allow_only_the_web(lead):
    admin = Visitor(lead.workspace, "admin")
    for bad in (
        "javascript:alert(1)",
        "https://{account}/x",
        "https://crm.example/{nope}",
        "https://crm.example/{",
    ):
        assert admin.post("console:links", name="CRM", address=bad).status_code == 422
    admin.post("console:links", name="CRM", address="https://crm.example/customers/{account}")
    first, odd = (lead.workspace.cards.get(mask=mask) for mask in ("c1", "c3"))
    assert 'href="https://crm.example/customers/%3Da%201%2F2"' in lead.get("card", first).text
    assert "customers/a2" in lead.get("account-page", name="a2").text
    assert "crm.example" not in lead.get("card", odd).text + lead.get("device-page", name="d1").text


@pytest.mark.parametrize("most_rows", [10_000, 1_000])
def test_the_page_has_a_worker_find_the_point_of_compromise(most_rows, monkeypatch):
    monkeypatch.setattr(breaches, "_MOST_ROWS", most_rows)
    now = timezone.now()
    visits = [(n, "Supermarket", 30 - n % 30) for n in range(1_500)] + [
        (n, "Kiosk", 20) for n in range(60)
    ]
    visits += [(n, "Cafe", 20) for n in range(60, 1_500)]
    frauds = [(n, "Outlet", 15 - n % 5) for n in range(12)]
    rows = pd.DataFrame(
        {
            "reference": f"r{place}",
            "card": f"c{card}",
            "merchant": shop,
            "amount": 5,
            "time": now - timedelta(days=ago),
        }
        for place, (card, shop, ago) in enumerate(frauds + visits)
    )
    me = Visitor(make_workspace(rows, replay=False))
    labels.record_reports(
        workspace=me.workspace, reports=[labels.Report(f"r{n}") for n in range(12)]
    )
    assert "Searching" in words(me.get("breaches"))
    tasks.search_for_breaches(me.workspace.pk)
    best = me.get("breaches").context["found"][0]
    assert (best.merchant, best.victims, best.first) == (
        "Kiosk",
        12,
        (now - timedelta(days=20)).date(),
    )
    assert "likely point of compromise" in words(me.get("merchant-page", name="Kiosk"))
