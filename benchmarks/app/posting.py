"""From a posted payment to an investigator's screen, beside the last release.

The two take turns. Ours has instant alerts, ten rules and a webhook, and the release none of them.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count, cycle, islice
from pathlib import Path
from statistics import median
from threading import Thread
from typing import Any, NamedTuple

import numpy as np

from benchmarks.app import installations, rig
from benchmarks.app.calls import Caller
from benchmarks.app.installations import RELEASE, Installation
from benchmarks.measure import Finding, Options
from strategies.generator import generate

DAYS, PER_DAY, BUDGET = 30, 20_000, 100
POSTS, CLIENTS, TURNS, SECONDS, SPREES, FLOOD = 500, 8, 5, 3, 30, 64
_LIVE = "workspaces/live"
_numbers = count()

Payment = dict[Any, Any]


class Trained(NamedTuple):
    feeder_token: str
    lead_token: str
    #: Of the first scores, in milliseconds.
    slowest: float


@dataclass(frozen=True)
class Desk:
    url: str
    feeder_token: str
    lead_token: str
    payments: Iterator[Payment]

    def feeder(self) -> Caller:
        return Caller(self.url, self.feeder_token)

    def lead(self) -> Caller:
        return Caller(self.url, self.lead_token)

    def body(self, size: int = 1, **changes: object) -> dict[str, list[Payment]]:
        own = {"time": datetime.now(UTC).isoformat(), **changes}
        chosen = islice(self.payments, size)
        return {"transactions": [p | own | {"reference": f"p{next(_numbers)}"} for p in chosen]}

    def post(self, caller: Caller, size: int = 1, **changes: object) -> None:
        answer = caller.post(f"{_LIVE}/transactions/", self.body(size, **changes), 201)
        if any(each["risk_score"] is None for each in answer["transactions"]):
            raise RuntimeError("A payment was not scored.")


def measure(options: Options) -> list[Finding]:
    with installations.ours_and_released() as sides, _receiver() as hook, ExitStack() as servers:
        file = sides[0].home.with_name("history.parquet")
        payments = _write_history(file, options.rows(PER_DAY))
        trained = [_train(s, file, hook if s is sides[0] else None, payments[-1]) for s in sides]
        desks, firsts = [], []
        for side, (feeder, lead, _) in zip(sides, trained, strict=True):
            url = servers.enter_context(rig.serving(**side.variables))
            desks.append(Desk(url, feeder, lead, cycle(payments)))
            firsts.append(_first_scores(desks[-1]))
        return [
            _first_score("by a desk's first model", *(each.slowest for each in trained)),
            _first_score("after a restart", *firsts),
            _one_payment(*desks),
            _to_alert(desks[0]),
            *(_throughput(*desks, size=size) for size in (1, 100)),
            _flood(desks[0]),
        ]


def _write_history(file: Path, per_day: int) -> list[Payment]:
    """The history ends now. Returns the payments of the days to come."""
    now = datetime.now(UTC)
    start = (now - timedelta(days=DAYS)).date()
    frame = generate(days=DAYS + 4, per_day=per_day, start=start, fraud_rate=rig.FRAUD_RATE)
    frame[frame["time"] < now].to_parquet(file, index=False)
    return frame[frame["time"] >= now].drop(columns="label").to_dict("records")


def _train(side: Installation, history: Path, hook: str | None, payment: Payment) -> Trained:
    """The server is older than the model, so it has loaded nothing that a score needs."""
    with rig.serving(**side.variables) as url:
        admin = side.run("user", "add", "admin", "--role", "admin", "--token")
        desk, caller = Desk(url, admin, admin, cycle([payment])), Caller(url, admin)
        side.run("import", history, "--workspace", "live", "--budget", BUDGET)
        _wait_until(lambda: caller.get(f"{_LIVE}/models/")["results"], seconds=600, pause=0.1)
        slowest = _first_scores(desk)
        if hook:
            side.run("rules", "load", rig.RULES, "--workspace", "live")
            side.run("webhook", "add", hook, "--workspace", "live")
        return Trained(side.token("integration", "live"), side.token("lead", "live"), slowest)


def _first_scores(desk: Desk) -> float:
    """The slowest of enough new connections to reach every web process of a new server."""
    desk.lead().get(f"{_LIVE}/models/")
    callers = [desk.feeder() for _ in range(4 * CLIENTS)]
    for caller in callers:
        desk.post(caller)
    return max(caller.milliseconds[0] for caller in callers)


def _first_score(when: str, ours: float, released: float) -> Finding:
    return Finding(
        f"The slowest first score {when}",
        ours=f"{ours:,.0f} ms",
        beside=f"{RELEASE}: {released:,.0f} ms",
        ratio=f"{released / ours:.1f}×",
        reach="1 s",
        goal="like any other",
        reached=ours < 1_000,
    )


def _one_payment(*desks: Desk) -> Finding:
    callers = [desk.feeder() for desk in desks]
    for _ in range(POSTS):
        for desk, caller in zip(desks, callers, strict=True):
            desk.post(caller)
    (ours, our_tail), (theirs, their_tail) = (
        np.percentile(caller.milliseconds, [50, 95]) for caller in callers
    )
    return Finding(
        "Post and score one payment, median",
        ours=f"{ours:.1f} ms (p95 {our_tail:.1f})",
        beside=f"{RELEASE}: {theirs:.1f} ms (p95 {their_tail:.1f})",
        ratio=f"{theirs / ours:.1f}×",
        reach="2×",
        goal="5×",
        reached=theirs >= 2 * ours,
    )


def _throughput(*desks: Desk, size: int) -> Finding:
    """The first turn is not counted: it opens the connections and fills the caches."""
    _, *turns = ([_payments_a_second(desk, size) for desk in desks] for _ in range(1 + TURNS))
    ours, theirs = map(median, zip(*turns, strict=True))
    return Finding(
        f"Payments a second from {CLIENTS} clients, {size} to a request",
        ours=f"{ours:,.0f}",
        beside=f"{RELEASE}: {theirs:,.0f}",
        ratio=f"{ours / theirs:.1f}×",
        reach="2×",
        goal="5×",
        reached=ours >= 2 * theirs,
    )


def _payments_a_second(desk: Desk, size: int) -> float:
    started = time.perf_counter()
    with _load(desk, size, CLIENTS) as callers:
        time.sleep(SECONDS)
    return size * sum(len(c.milliseconds) for c in callers) / (time.perf_counter() - started)


def _to_alert(desk: Desk) -> Finding:
    """Each spree is five large foreign payments, and counts until its alert is listed."""
    feeder, lead, waits = desk.feeder(), desk.lead(), []
    abroad = {"country": "ZZ", "channel": "online", "category": "electronics", "amount": 1500}
    with _load(desk, 1, CLIENTS):
        for number in range(SPREES):
            ending, after = f"{number:04}", _last_alert(lead)
            started = time.perf_counter()
            desk.post(feeder, 5, card=f"stolen-card-{ending}", **abroad)
            _wait_until(lambda e=ending, a=after: _is_waiting(lead, e, a), seconds=10, pause=0.01)  # type: ignore[misc]
            waits.append(time.perf_counter() - started)
    wait = float(np.percentile(waits, 95))
    return Finding(
        f"From a post to a claimable alert, beside {CLIENTS} clients, p95",
        ours=f"{wait:.2f} s",
        beside="",
        ratio="",
        reach="2 s",
        goal="0.3 s",
        reached=wait <= 2,
    )


def _last_alert(lead: Caller, after: int = 0) -> int:
    while page := lead.get(f"{_LIVE}/alerts/?after={after}")["results"]:
        after = page[-1]["id"]
    return after


def _is_waiting(lead: Caller, ending: str, after: int) -> bool:
    waiting = lead.get(f"{_LIVE}/alerts/?status=waiting&after={after}")["results"]
    return any(alert["card"].endswith(ending) for alert in waiting)


def _flood(desk: Desk) -> Finding:
    """Far more clients than the feed can serve, none of which waits when it is told to."""
    lead, refused = desk.lead(), list[bool]()

    def post_regardless(caller: Caller) -> None:
        response, _ = caller.send("POST", f"{_LIVE}/transactions/", desk.body(100))
        if response.status != 201:
            refused.append(response.status in (429, 503) and "Retry-After" in response.headers)

    with _clients(desk, FLOOD, post_regardless):
        for _ in range(SPREES):
            lead.post(f"{_LIVE}/alerts/claim/", {}, 200)
            time.sleep(0.1)
    wait = float(np.percentile(lead.milliseconds, 95))
    return Finding(
        f"A claim while {FLOOD} clients post batches without pause, p95",
        ours=f"{wait:,.0f} ms, {len(refused):,} requests told to retry",
        beside="",
        ratio="",
        reach="1 s",
        goal="0.3 s",
        reached=wait <= 1_000 and all(refused),
    )


def _load(desk: Desk, size: int, clients: int) -> Any:
    return _clients(desk, clients, lambda caller: desk.post(caller, size))


@contextmanager
def _clients(desk: Desk, number: int, act: Callable[[Caller], None]) -> Iterator[list[Caller]]:
    """Each acts again and again, for as long as the block lasts."""
    callers, is_over = [desk.feeder() for _ in range(number)], False

    def repeat(caller: Caller) -> None:
        while not is_over:
            act(caller)

    with ThreadPoolExecutor(number) as threads:
        running = [threads.submit(repeat, caller) for caller in callers]
        try:
            yield callers
        finally:
            is_over = True
    for each in running:
        each.result()


def _wait_until(is_so: Callable[[], object], *, seconds: float, pause: float) -> None:
    deadline = time.monotonic() + seconds
    while not is_so():
        if time.monotonic() > deadline:
            raise RuntimeError(f"What was awaited did not come in {seconds} s.")
        time.sleep(pause)


class _Accepting(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response_only(204)
        self.end_headers()


@contextmanager
def _receiver() -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), _Accepting) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()
