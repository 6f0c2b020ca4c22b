from datetime import UTC, datetime, timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from labeling.models import Role
from tests.factories import make_user

PASSWORD = "a long enough phrase"


def test_using_a_session_does_not_put_off_its_end(client, db, monkeypatch):
    morning = datetime(2024, 3, 1, 8, tzinfo=UTC)
    admin = make_user(role=Role.ADMIN, password=PASSWORD)
    monkeypatch.setattr(timezone, "now", lambda: morning)
    client.post("/login/", {"username": admin.username, "password": PASSWORD})

    monkeypatch.setattr(timezone, "now", lambda: morning + timedelta(hours=11))
    session = client.session
    session["anything"] = "changed"
    session.save()

    assert Session.objects.get().expire_date == morning + timedelta(hours=12)
    assert client.get("/account/").status_code == 200
    monkeypatch.setattr(timezone, "now", lambda: morning + timedelta(hours=12))
    assert client.get("/account/").status_code == 302
