from datetime import UTC, datetime

import pytest

from tests.factories import open_replay, payments
from tests.labeling.api.clients import client_for, post

pytestmark = pytest.mark.django_db


@pytest.fixture
def workspace():
    return open_replay(payments(days=2, cards=2))


def send(workspace, *labels):
    return post(client_for(workspace, "integration"), workspace, "labels", list(labels))


def test_labels_are_recorded_once_and_strangers_are_reported(workspace):
    known = {"reference": "d1-c1-1", "fraud": True, "known_at": "2024-03-01T12:00:00Z"}
    future = {"reference": "d2-c1-1", "fraud": True, "source": "chargeback"}
    for _ in range(2):
        response = send(workspace, known, future)
        assert (response.status_code, response.json()) == (
            201,
            {"matched": 1, "unmatched": ["d2-c1-1"]},
        )
    stored = workspace.labels.values_list("source", "fraud", "known_at").get()
    assert stored == ("chargeback", True, datetime(2024, 3, 1, 12, tzinfo=UTC))


def test_a_bad_label_is_named_by_row_and_field_and_none_is_recorded(workspace):
    good = {"reference": "d1-c1-1", "fraud": True}
    errors = send(workspace, good, {"reference": "x"}, good | {"source": "rumour"}).json()["errors"]
    assert [(error["row"], error["field"]) for error in errors] == [(2, "fraud"), (3, "source")]
    assert not workspace.labels.exists()
