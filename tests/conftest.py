"""Real services for the tests that ask for them. Each starts on first use."""

import subprocess

import pytest

from fraudlab.home import Home
from fraudlab.runtime import broker, processes, services

HOME = Home.from_environment()


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """pytest-django asks for this before it makes the test database."""
    with services.postgres_running(HOME), subprocess.Popen(broker.command(HOME)) as server:
        assert processes.wait_until(HOME.broker_socket.exists, 30)
        yield
        server.kill()


@pytest.fixture
def eager_tasks():
    """Run tasks where they are sent. Otherwise they wait in a broker that has no worker."""
    from fraudlab.celery import app

    app.conf.update(task_always_eager=True, task_eager_propagates=True)
    yield
    app.conf.update(task_always_eager=False, task_eager_propagates=False)
