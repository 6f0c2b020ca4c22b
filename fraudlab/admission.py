"""How much of a web process the feed may take, so that a flood leaves the desk its part.

Python runs one thread at a time. More posts at once would score no more, and would slow every page.
Posts share a few connections of their own, which keep their prepared queries and warm caches.
"""

import logging
import re
from collections.abc import Iterable
from contextlib import closing, suppress
from queue import Empty, LifoQueue
from threading import Semaphore
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from cachetools.func import ttl_cache
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper

from fraudlab.refusals import refuse
from labeling.api import BODY_MEGABYTES

logger = logging.getLogger(__name__)

#: So many posts are worked on, and so many more may wait for so long.
WORKING, WAITING, WAIT_SECONDS = 2, 7, 3
#: The server's own, of which each post holds one.
THREADS = WORKING + WAITING + 3

_PART = 1 << 16
_FEED = re.compile(r"/api/v1/workspaces/[^/]+/transactions/")
_FLOODED = "Payments are arriving faster than they can be scored. Send these again in a moment."


def with_feed_limit(application: WSGIApplication) -> WSGIApplication:
    places, idle = Semaphore(WORKING + WAITING), LifoQueue[BaseDatabaseWrapper]()
    for _ in range(WORKING):
        database = connections.create_connection(DEFAULT_DB_ALIAS)
        database.inc_thread_sharing()
        idle.put(database)

    def answer(environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        try:
            database = idle.get(timeout=WAIT_SECONDS)
        except Empty:
            return _turn_away(environ, start_response)
        own, connections[DEFAULT_DB_ALIAS] = connections[DEFAULT_DB_ALIAS], database
        try:
            with closing(application(environ, start_response)) as response:  # type: ignore[type-var]
                return list(response)
        finally:
            connections[DEFAULT_DB_ALIAS] = own
            idle.put(database)

    def respond(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if not _FEED.fullmatch(environ["PATH_INFO"]):
            return application(environ, start_response)
        if not places.acquire(blocking=False):
            return _turn_away(environ, start_response)
        try:
            return answer(environ, start_response)
        finally:
            places.release()

    return respond


def _turn_away(environ: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
    _warn()
    # A sender whose large body is left unread gets a broken connection, and not the answer.
    with suppress(OSError):
        for _ in range((BODY_MEGABYTES << 20) // _PART):
            if not environ["wsgi.input"].read(_PART):
                break
    return refuse(start_response, "503 Service Unavailable", _FLOODED, ("Retry-After", "2"))


@ttl_cache(ttl=60)
def _warn() -> None:
    logger.warning("Posts are being refused, since they come faster than they can be scored.")
