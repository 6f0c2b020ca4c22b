import signal
import socket
from urllib.parse import quote

import pytest
from django.conf import settings

from fraudlab.runtime import listener, services
from strategies.errors import InputError
from tests.stack import Stack, eventually

pytestmark = pytest.mark.stack


def refusal(stack, *arguments):
    result = stack.cli(*arguments, check=False)
    assert result.returncode == 2
    assert result.stderr.count("\n") == 1
    return result.stderr


def test_a_port_in_use_is_refused_before_anything_changes(tmp_path):
    stack = Stack(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in refusal(stack, "serve", "--port", port)
    assert not stack.home.path.exists()


def test_a_host_that_is_no_address_is_refused():
    with pytest.raises(InputError, match="check --host"):
        listener.listen("not:an:address", 0)


def test_a_connection_made_before_the_web_server_starts_does_not_delay_its_answers():
    with listener.listen("127.0.0.1", 0) as door, socket.create_connection(door.getsockname()):
        accepted, _ = door.accept()
        with accepted:
            assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_second_serve_on_the_same_home_is_refused_and_harms_nothing(stack):
    assert "already running" in refusal(stack, "serve", "--port", stack.port)
    assert stack.request("GET", "/healthz")[0] == 200


def test_the_demo_outlives_and_is_outlived_by_a_command_and_leaves_no_process(tmp_path):
    with Stack(tmp_path) as stack:
        with services.postgres_running(stack.home):
            stack.start("demo")
        assert stack.log.count("password: ") == 3
        with services.postgres_running(stack.home), stack.connect() as connection:
            assert stack.stop(signal.SIGINT) == 0
            cursor = connection.cursor()
            cursor.execute("SELECT count(*) > 0 FROM labeling_alert WHERE status = 'waiting'")
            assert cursor.fetchone() == (True,)
    assert stack.processes() == []
    assert "Traceback" not in stack.log


@pytest.mark.django_db(transaction=True)
def test_parts_in_separate_homes_meet_in_the_servers_that_they_are_given(tmp_path):
    entry = settings.DATABASES["default"]
    shared = {
        "DATABASE_URL": "postgresql://{USER}:{PASSWORD}@{socket}/{NAME}".format(
            socket=quote(entry["HOST"], safe=""), **entry
        ),
        "REDIS_URL": f"{settings.REDIS_URL}?db=1",
        "FRAUDLAB_SECRET_KEY": settings.SECRET_KEY,
        "FRAUDLAB_CARD_KEY": settings.CARD_KEY.decode(),
    }
    with Stack(tmp_path / "web", **shared) as web, Stack(tmp_path / "worker", **shared) as worker:
        web.start("serve", "--only", "web")
        lonely = {"database": True, "broker": True, "worker": False}
        assert web.request("GET", "/healthz") == (503, lonely)
        worker.start("serve", "--only", "worker")
        eventually(lambda: web.request("GET", "/healthz")[0] == 200)
        assert not (web.home.path / "postgres").exists()
