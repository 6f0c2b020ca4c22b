from django.db import connection
from django.test.utils import CaptureQueriesContext

from labeling.selectors import daily
from labeling.services.accounts import tokens
from labeling.services.lifecycle import replays
from labeling.services.setup import workspaces
from tests.console import import_now, send, url
from tests.factories import make_user, make_workspace, simulated

PINNED = {
    "dashboard": 28,
    "models": 8,
    "rounds": 6,
    "audit": 8,
    "data": 10,
    "settings": 5,
    "strategy": 4,
    "strategy-form": 4,
    "versions": 7,
    "strategy-document": 4,
    "people": 11,
    "log": 6,
    "new-workspace": 3,
    "person": 12,
    "preview": 7,
    "imported": 10,
    "erase-card": 7,
}


def count_queries(client, addresses):
    counts = {}
    for name, address in addresses.items():
        daily.forget()
        with CaptureQueriesContext(connection) as queries:
            assert client.get(address).status_code == 200
        counts[name] = len(queries)
    return counts


def test_each_pages_queries_are_pinned_and_do_not_grow_with_the_data(client, admin):
    rows = simulated(days=5, per_day=40, fraud_rate=0.3)
    workspace = make_workspace(rows, strategy="hrq", budget=12, batch=6, delay=1)
    person = make_user(workspace)

    def grow(step):
        replays.advance(workspace=workspace, simulated_desk=True)
        workspaces.change_settings(workspace=workspace, actor=admin, seed=step)
        tokens.issue(user=person, role="investigator", workspace=workspace, actor=admin)
        make_user(make_workspace())
        _, upload = send(client, workspace, rows.head(3).to_csv(index=False))
        import_now(client, upload)
        return upload

    for step in (1, 2):  # so that there is a model to list, and a day that has matured
        grow(step)
    imported, waiting = grow(3), send(client, workspace)[1]
    scoped = "dashboard models rounds audit data settings strategy strategy-form versions"
    addresses = {
        **{name: url(name, workspace) for name in [*scoped.split(), "strategy-document"]},
        **{name: url(name) for name in ("people", "log", "new-workspace")},
        "person": url("person", person.pk),
        "preview": url("upload", workspace, waiting.pk),
        "imported": url("upload", workspace, imported.pk),
        "erase-card": url("erase-card", workspace, workspace.alerts.first().card_id),
    }
    assert count_queries(client, addresses) == PINNED
    for step in (4, 5):
        grow(step)
    assert count_queries(client, addresses) == PINNED
