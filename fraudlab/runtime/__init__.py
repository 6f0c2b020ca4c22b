"""Starts, shares and stops the processes that FraudLab needs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from fraudlab.home import Home


@contextmanager
def database(*, migrate: bool = True) -> Iterator[None]:
    """Postgres is up and migrated, and Django is set up. No broker is needed."""
    # Commands import this module, and `fraudlab --help` imports every command.
    import django
    from django.db import connections

    from fraudlab.runtime import failures, schema, services

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fraudlab.settings")
    with failures.explained(), services.postgres_running(Home.from_environment()):
        django.setup()
        try:
            if migrate:
                schema.bring_up_to_date()
            yield
        finally:
            connections.close_all()
