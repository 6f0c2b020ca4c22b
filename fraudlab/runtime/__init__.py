"""Starts, shares and stops the processes that FraudLab needs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fraudlab.home import Home
from fraudlab.runtime import failures


@contextmanager
def database(*, migrate: bool = True) -> Iterator[None]:
    """Postgres is up and migrated, and Django is set up. No broker is needed."""
    # Imported late, because `fraudlab --help` imports this module.
    import django
    import psycopg2
    from django import db

    from fraudlab.runtime import services

    home = Home.from_environment()
    _give_kernels_a_cache(home)
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fraudlab.settings")
    django.setup()
    from fraudlab.runtime import schema

    with services.postgres_running(home):
        try:
            if migrate:
                schema.bring_up_to_date()
            yield
        except (db.OperationalError, db.InterfaceError, psycopg2.OperationalError) as error:
            raise failures.of_database(error) from error
        finally:
            db.connections.close_all()


def _give_kernels_a_cache(home: Home) -> None:
    """numba keeps compiled code beside its source, which a read-only installation forbids."""
    if not os.access(Path(__file__).parent, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(home.folder("kernels")))
