import pytest
from django.db import close_old_connections, connection

from fraudlab import connections
from labeling.services import bulk


def start_a_request():
    close_old_connections()
    connections.spare_the_health_check()


def backend():
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_backend_pid()")
        return cursor.fetchone()[0]


@pytest.mark.django_db(transaction=True)
def test_a_busy_connection_is_trusted_until_postgres_closes_it(monkeypatch):
    monkeypatch.setattr(connections, "_FRESH_SECONDS", 600)
    connection.close()
    start_a_request()
    first = backend()
    start_a_request()
    assert connection.health_check_done
    with bulk.cursor_aside() as aside:
        aside.execute("SELECT pg_terminate_backend(%s, 10000)", [first])
    start_a_request()
    assert backend() != first
    monkeypatch.setattr(connections, "_FRESH_SECONDS", 0)
    start_a_request()
    assert not connection.health_check_done
