"""Real services for the tests that ask for them. Each starts on first use."""

import os
import subprocess
from contextlib import ExitStack

import pytest

from fraudlab.celery import app
from fraudlab.home import Home
from fraudlab.runtime import broker, processes, services
from labeling.models import Workspace
from tests import browser
from tests.stack import Stack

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
    app.conf.update(task_always_eager=True, task_eager_propagates=True)
    yield
    app.conf.update(task_always_eager=False, task_eager_propagates=False)


@pytest.fixture(scope="session")
def django_db_keepdb():
    """The whole server is thrown away, so dropping its database first would only take time."""
    return True


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as stack:
        yield stack.start()


@pytest.fixture
def stack(served, django_db_blocker):
    """The session's `fraudlab serve`, with the ORM pointed at it. Nothing is rolled back.

    The test's workspaces are archived after it, or every later tick would go on serving them.
    """
    with django_db_blocker.unblock(), served.attached():
        earlier = list(Workspace.objects.values_list("pk", flat=True))
        yield served
        Workspace.objects.exclude(pk__in=earlier).update(kind=Workspace.Kind.ARCHIVE)


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import expect, sync_playwright

    # Playwright keeps an event loop open, which Django would mistake for asynchronous code.
    os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield browser.launch(playwright)


@pytest.fixture
def watch():
    watch = browser.Watch()
    yield watch
    assert watch.unexpected() == []


@pytest.fixture
def new_page(chromium, stack, watch):
    """Opens pages that share no cookies: `new_page(user, color_scheme="dark")`."""
    with ExitStack() as contexts:

        def open_page(user=None, **options):
            options = {"viewport": {"width": 1366, "height": 768}, **options}
            context = contexts.enter_context(chromium.new_context(base_url=stack.url, **options))
            context.set_default_timeout(60_000)
            watch.attach(context)
            page = context.new_page()
            if user:
                stack.log_in(page, user)
            return page

        yield open_page


@pytest.fixture
def page(new_page):
    return new_page()


def pytest_addoption(parser):
    parser.addoption("--faults", type=int, default=1, help="how many times to try each fault")


def pytest_generate_tests(metafunc):
    if "attempt" in metafunc.fixturenames:
        metafunc.parametrize("attempt", range(metafunc.config.getoption("faults")))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for fixture, mark in (("chromium", "browser"), ("served", "stack")):
            if fixture in getattr(item, "fixturenames", ()):
                item.add_marker(mark)


def pytest_terminal_summary(terminalreporter):
    skipped = [r for r in terminalreporter.stats.get("skipped", []) if "browser" in r.keywords]
    if skipped:
        terminalreporter.write_line(
            f"{len(skipped)} browser tests were SKIPPED. Install Chromium to run them.", yellow=True
        )
