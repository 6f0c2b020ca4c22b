import pytest
from prometheus_client.parser import text_string_to_metric_families

from labeling.models import Role
from tests.factories import answer, claim, make_user, open_replay

TOKEN = "a token for Prometheus"


def test_metrics_give_the_queue_depth_the_round_age_and_the_failures(client, db, settings):
    settings.METRICS_TOKEN = TOKEN
    workspace = open_replay(budget=4, batch=4)
    user = make_user(workspace)
    answer(claim(workspace, user), user)
    workspace.rounds.update(error="Training failed.")

    text = client.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text

    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    own = {s.name: s.value for s in samples if s.labels.get("workspace") == workspace.slug}
    assert own["fraudlab_alerts_waiting"] == 3
    assert own["fraudlab_rounds_total"] == own["fraudlab_round_failures_total"] == 1
    assert own["fraudlab_round_age_seconds"] > 0
    queues = {s.labels["queue"] for s in samples if s.name == "fraudlab_tasks_queued"}
    assert queues == {"desk", "lab"}


@pytest.mark.parametrize(("expected", "offered"), [(TOKEN, "Bearer wrong"), ("", "Bearer ")])
def test_metrics_need_the_token(client, db, settings, expected, offered):
    settings.METRICS_TOKEN = expected
    assert client.get("/metrics", headers={"Authorization": offered}).status_code == 401


@pytest.mark.parametrize(("role", "status"), [(Role.ADMIN, 200), (Role.LEAD, 401)])
def test_of_people_only_an_admin_sees_the_metrics(client, db, role, status):
    client.force_login(make_user(open_replay(), role), "django.contrib.auth.backends.ModelBackend")
    assert client.get("/metrics").status_code == status
