"""Whole installations side by side. Django has one database, so each gets a process of its own."""

import multiprocessing
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from benchmarks.app import rig
from fraudlab.runtime.parts import NICENESS


@dataclass(frozen=True)
class Size:
    days: int
    per_day: int
    investigators: int
    alerts: int
    payments: int


@dataclass(frozen=True)
class Site:
    rows: int
    url: str
    workspace: str
    feeder_token: str
    investigator_tokens: list[str]
    #: Not yet posted.
    payments: list[dict[Any, Any]]
    orders: Connection

    @contextmanager
    def rounds_running(self) -> Iterator[None]:
        """Round follows round, so that one is running during every request."""
        self.orders.send("start")
        yield
        self.orders.send("stop")
        self.orders.recv()


@contextmanager
def running(size: Size) -> Iterator[Site]:
    spawn = multiprocessing.get_context("spawn")
    ours, theirs = spawn.Pipe()
    host = spawn.Process(target=_host, args=(size, theirs))
    with theirs:
        host.start()
    try:
        with ours:
            yield Site(rows=size.days * size.per_day, orders=ours, **ours.recv())
    finally:
        host.join()


def _host(size: Size, orders: Connection) -> None:
    """Serve the pages, and stand in for a worker when told to, until the pipe closes."""
    with rig.new_home() as folder:
        from benchmarks.app import issuer
        from labeling.models import Role

        workspace, today = issuer.create(
            folder, days=size.days, per_day=size.per_day, queue=size.alerts
        )
        team = range(size.investigators)
        details = {
            "workspace": workspace.slug,
            "feeder_token": issuer.token(workspace, Role.INTEGRATION),
            "investigator_tokens": [issuer.token(workspace, Role.INVESTIGATOR, n) for n in team],
            "payments": today.sample(size.payments, random_state=0).to_dict("records"),
        }
        with rig.serving("--only", "web") as url, suppress(EOFError, BrokenPipeError):
            os.nice(NICENESS["desk"])
            orders.send({"url": url, **details})
            while orders.recv() == "start":
                while not orders.poll():
                    issuer.run_round(workspace)
                orders.recv()
                orders.send("stopped")
