"""Claims, verdicts and scores over HTTP, with 50,000 and with 5 million rows stored."""

import http.client
import json
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from multiprocessing.synchronize import Event
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
from django.db import connection, transaction
from django.utils import timezone

from benchmarks.app import rig
from benchmarks.app.ranking import keep_ranking
from benchmarks.measure import Finding, Options
from labeling.ingest import open_file
from labeling.models import Role, Workspace
from labeling.services import imports, people, rounds, tokens, workspaces
from strategies.generator import generate_days
from strategies.generator.files import write_days

DAYS, INVESTIGATORS, SECONDS, POSTS = 25, 20, 30, 300


@dataclass(frozen=True)
class Latency:
    """The 95th percentiles, in milliseconds."""

    rows: int
    desk: float
    score: float


class Caller:
    """One client with one open connection, which times its requests."""

    def __init__(self, url: str, workspace: Workspace, role: Role, number: int = 1) -> None:
        name = f"{workspace}-{role}-{number}"
        user = people.add_user(name=name, role=role, workspace=workspace, password=None)
        secret = tokens.issue(user=user, role=role, workspace=workspace)
        self._headers = {"Authorization": f"Token {secret}", "Content-Type": "application/json"}
        self._connection = http.client.HTTPConnection(urlsplit(url).netloc)
        self.milliseconds: list[float] = []

    def post(self, path: str, body: object, expected: int) -> Any:
        started = time.perf_counter()
        self._connection.request("POST", f"/api/v1/{path}", json.dumps(body), self._headers)
        response = self._connection.getresponse()
        text = response.read()
        self.milliseconds.append(1000 * (time.perf_counter() - started))
        if response.status != expected:
            raise RuntimeError(f"{path} answered {response.status}: {text[:200]!r}")
        return json.loads(text)


def measure(options: Options, folder: Path) -> list[Finding]:
    per_day = options.rows(rig.PER_DAY)
    small, large = _measure_at(folder, rig.PER_DAY // 100), _measure_at(folder, per_day)

    def finding(work: str, field: str, reach: int, goal: int) -> Finding:
        ours, beside = getattr(large, field), getattr(small, field)
        return Finding(
            work=f"{work}, {large.rows:,} rows stored",
            ours=f"p95 {ours:.0f} ms",
            beside=f"{small.rows:,} rows: {beside:.0f} ms",
            ratio=f"{ours / beside:.2f}×",
            reach=f"{reach} ms, 1.2×",
            goal=f"{goal} ms",
            reached=ours <= reach and ours <= 1.2 * beside,
        )

    return [
        finding(
            f"A claim or verdict, {INVESTIGATORS} investigators, rounds running", "desk", 100, 30
        ),
        finding("Posting and scoring one transaction", "score", 50, 15),
    ]


def _measure_at(folder: Path, per_day: int) -> Latency:
    workspace, upcoming = _live_workspace(folder, per_day)
    with rig.serving("--only", "web") as url:
        score = _post_transactions(Caller(url, workspace, Role.INTEGRATION), workspace, upcoming)
        with _rounds_running(workspace):
            desk = _work_the_desk(url, workspace)
    return Latency(DAYS * per_day, *(float(np.percentile(times, 95)) for times in (desk, score)))


def _live_workspace(folder: Path, per_day: int) -> tuple[Workspace, pd.DataFrame]:
    """A history up to yesterday with a queue for the whole test, and today's first payments."""
    workspace = workspaces.create(
        slug=f"live-{per_day}", budget=100_000, batch=INVESTIGATORS * SECONDS, round_minutes=1440
    )
    start = timezone.localdate() - timedelta(days=DAYS)
    stream = generate_days(days=DAYS + 1, per_day=per_day, start=start, fraud_rate=rig.FRAUD_RATE)
    file = folder / "history.parquet"
    write_days((next(stream) for _ in range(DAYS)), file)
    imports.import_file(workspace=workspace, file=open_file(file), name=file.name)
    with transaction.atomic():
        rounds.run(workspace)
    with connection.cursor() as cursor:
        # A history that had grown day by day would have been vacuumed and written out long ago.
        cursor.execute("VACUUM ANALYZE")
        cursor.execute("CHECKPOINT")
    workspaces.change_settings(workspace=workspace, batch=1)
    return workspace, next(stream).drop(columns="label").sample(POSTS, random_state=0)


def _post_transactions(caller: Caller, workspace: Workspace, rows: pd.DataFrame) -> list[float]:
    for row in rows.to_dict("records"):
        body = {"transactions": [{**row, "time": timezone.now().isoformat()}]}
        caller.post(f"workspaces/{workspace}/transactions/", body, 201)
    # The first requests load the model and its kernels.
    return caller.milliseconds[10:]


def _work_the_desk(url: str, workspace: Workspace) -> list[float]:
    callers = [Caller(url, workspace, Role.INVESTIGATOR, n) for n in range(INVESTIGATORS)]
    started = time.monotonic()

    def answer_once_a_second(number: int) -> list[float]:
        caller = callers[number]
        for second in range(SECONDS):
            time.sleep(max(0, started + second + number / INVESTIGATORS - time.monotonic()))
            alert = caller.post(f"workspaces/{workspace}/alerts/claim/", {}, 200)
            caller.post(f"alerts/{alert['id']}/verdict/", {"verdict": "genuine"}, 201)
        return caller.milliseconds

    with ThreadPoolExecutor(INVESTIGATORS) as threads:
        return list(np.concatenate(list(threads.map(answer_once_a_second, range(INVESTIGATORS)))))


@contextmanager
def _rounds_running(workspace: Workspace) -> Iterator[None]:
    """Another process runs round after round, so that one is running during every request."""
    spawn = multiprocessing.get_context("spawn")
    events: tuple[Event, Event] = (spawn.Event(), spawn.Event())
    started, stop = events
    worker = spawn.Process(target=keep_ranking, args=(workspace.pk, *events))
    worker.start()
    try:
        if not started.wait(300):
            raise RuntimeError("The first round did not finish.")
        yield
    finally:
        stop.set()
        worker.join()
