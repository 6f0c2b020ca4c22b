"""Live workspaces that have run for months, each beside a young one. The two take turns.

Each is an installation in a process of its own, where `history` builds it, and where `visits`,
`scans` and `retraining` do the timed work.
"""

import importlib
import multiprocessing
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import time_machine

from benchmarks.app import rig
from benchmarks.measure import Finding, Options

#: Calls a function, named as "module.function", in an installation's process.
Site = Callable[..., Any]

#: Whatever the time is now, they are built and timed when today has most of its rows.
_BUILT_AT, _TIMED_AT = time(23, tzinfo=UTC), time(23, 20, tzinfo=UTC)
_running = ExitStack()


@dataclass(frozen=True)
class Size:
    """Whole days before today, and the payments and the alerts of each."""

    days: int
    payments: int
    alerts: int


OLD = Size(days=200, payments=25_000, alerts=500)
#: A tenth as old and a tenth as busy, which leaves a hundredth of everything.
HUNDREDTH = Size(days=20, payments=2_500, alerts=50)
MONTH = replace(OLD, days=30)


def growth(options: Options) -> list[Finding]:
    findings = []
    with _site(OLD, options) as old, _site(HUNDREDTH, options) as young:
        for name in old("visits.names"):
            turns = [
                [site("visits.milliseconds", name, as_first=turn == 1) for site in (old, young)]
                for turn in range(2 + 2 * options.repeats)
            ]
            # The very first also loads templates and code.
            (first, _), later = turns[1], turns[2:]
            ours, beside = map(min, zip(*later, strict=True))
            shown = f"{ours:.0f} ms" + f" (first visit {first:,.0f})" * (first > 2 * ours)
            findings.append(
                _ratio(name, shown, f"a hundredth: {beside:.0f} ms", ours / beside, 1.5)
            )
    return findings


def scans(options: Options) -> list[Finding]:
    def finding(work: str, seconds: float, rows: int, *, reach: int, goal: int) -> Finding:
        limits = f"{reach} s", f"{goal} s", seconds <= reach
        return Finding(f"{work}, {rows:,} rows", f"{seconds:.1f} s", "", "", *limits)

    def best(*call: str) -> Any:
        return min(old(*call) for _ in range(options.repeats))

    with _site(OLD, options) as old:
        findings = [
            finding(f"Backtest of {name}", *best("scans.time_backtest", name), reach=10, goal=2)
            for name in old("scans.rules")
        ]
        return [*findings, finding("Breaches", *best("scans.time_breaches"), reach=60, goal=10)]


def age(options: Options) -> list[Finding]:
    findings, beside = [], f"{MONTH.days} days"
    with _site(OLD, options) as old, _site(MONTH, options) as young:
        for work, is_first in {"A further round": False, "A day's first round": True}.items():
            turns = [
                [site("retraining.seconds", is_first=is_first) for site in (old, young)]
                for _ in range(1 + options.repeats)
            ]
            ours, theirs = map(min, zip(*turns[1:], strict=True))
            work = f"{work}, after {OLD.days} days"
            findings.append(
                _ratio(work, f"{ours:.2f} s", f"{beside}: {theirs:.2f} s", ours / theirs, 1.3)
            )
        ours, theirs = (site("retraining.peak_gigabytes") for site in (old, young))
    work = "The worker's peak memory in those"
    return [
        *findings,
        _ratio(work, f"{ours:.2f} GB", f"{beside}: {theirs:.2f} GB", ours / theirs, 1.3),
    ]


def _ratio(work: str, ours: str, beside: str, ratio: float, reach: float) -> Finding:
    return Finding(work, ours, beside, f"{ratio:.2f}×", f"{reach}×", "1.1×", ratio <= reach)


@contextmanager
def _site(size: Size, options: Options) -> Iterator[Site]:
    """It is built by one process and timed in another, which starts with nothing in memory."""
    size = replace(size, payments=options.rows(size.payments), alerts=options.rows(size.alerts))
    with tempfile.TemporaryDirectory(prefix="fraudlab-") as scratch:
        name = f"{datetime.now(UTC):%Y%m%d}-{size.days}x{size.payments}"
        home = (options.keep or Path(scratch)) / name
        with _process(home, _BUILT_AT) as builder:
            builder("history.build", size)
        with _process(home, _TIMED_AT) as site:
            yield site


@contextmanager
def _process(home: Path, at: time) -> Iterator[Site]:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as process:
        process.submit(_start, home, at).result()
        try:
            yield lambda *call, **named: process.submit(_call, *call, **named).result()
        finally:
            process.submit(_stop).result()


def _start(home: Path, at: time) -> None:
    from fraudlab.runtime import database

    os.environ["FRAUDLAB_HOME"] = str(home)
    time_machine.travel(datetime.combine(datetime.now(UTC), at)).start()
    rig.forget_servers()
    _running.enter_context(database())


def _stop() -> None:
    _running.close()


def _call(name: str, /, *arguments: object, **named: object) -> Any:
    module, function = name.split(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), function)(
        *arguments, **named
    )


BENCHMARKS = {"growth": growth, "scans": scans, "age": age}
