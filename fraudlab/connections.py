"""How a web process treats its connections to Postgres."""

import select
import time
from typing import Any
from weakref import WeakKeyDictionary

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper

LOCK_WAIT_SECONDS = 3
#: Nothing between here and Postgres drops a connection that has been idle for less than this.
_FRESH_SECONDS = 1

_last_used: WeakKeyDictionary[BaseDatabaseWrapper, float] = WeakKeyDictionary()


def bound_waits(connection: BaseDatabaseWrapper, **_: Any) -> None:
    """Requests that queued for a lock would take every thread. Workers and commands may wait."""
    with connection.cursor() as cursor:
        cursor.execute(f"SET lock_timeout = '{LOCK_WAIT_SECONDS}s'")


def spare_the_health_check(**_: Any) -> None:
    """A busy connection needs no query to prove it: the socket shows if Postgres closed it."""
    database, now = connections[DEFAULT_DB_ALIAS], time.monotonic()
    is_fresh = now - _last_used.get(database, 0) < _FRESH_SECONDS
    _last_used[database] = now
    if is_fresh and database.connection and not database.connection.closed:
        socket = select.poll()
        socket.register(database.connection, select.POLLIN)
        database.health_check_done = not socket.poll(0)
