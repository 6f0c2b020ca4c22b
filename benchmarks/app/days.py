"""A whole day with `recommended` and a month of history, beside the last release.

For the last days ours also has ten rules, and instant alerts once it is live.
"""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.app import installations, rig
from benchmarks.app.installations import RELEASE, Installation
from benchmarks.measure import Finding, Options
from strategies.generator import generate_days
from strategies.generator.files import write_days

#: A day cannot be repeated, so a few are timed without rules, and as many with them.
DAYS, TIMED = 34, 3
#: A live desk's rounds are this far apart, and the last is as long before midnight.
LIVE_ROUNDS, APART = 8, timedelta(minutes=10)


@dataclass(frozen=True)
class DayCost:
    seconds: float
    gigabytes: float
    further_round: float


def measure(options: Options) -> list[Finding]:
    per_day = options.rows(rig.PER_DAY)
    with installations.ours_and_released() as sides, sides[0].awake(), sides[1].awake():
        days = live_through(sides, per_day=per_day, days=DAYS, timed=2 * TIMED)
        plain = list(islice(days, TIMED))
        sides[0].run("rules", "load", rig.RULES, "--workspace", _slug(per_day))
        ruled = list(days)
        live = live_rounds(sides, per_day)
    day = f"A day of {per_day:,}, from import to first alerts"
    ours, theirs = map(_typical, zip(*ruled, strict=True))
    return [
        _day(day, *map(_typical, zip(*plain, strict=True))),
        _day("The same, with ten rules on our side", ours, theirs),
        _finding("A further round that day", ours.further_round, theirs.further_round, goal=1),
        _finding("A further round on a live desk", live[0], live[1], goal=1),
    ]


def _day(work: str, ours: DayCost, theirs: DayCost) -> Finding:
    memory = (f", {cost.gigabytes:.2f} GB" for cost in (ours, theirs))
    return _finding(work, ours.seconds, theirs.seconds, *memory, goal=20)


def _finding(work: str, ours: float, theirs: float, *notes: str, goal: int) -> Finding:
    our_note, their_note = notes or ("", "")
    return Finding(
        work,
        ours=f"{ours:.2f} s{our_note}",
        beside=f"{RELEASE}: {theirs:.2f} s{their_note}",
        ratio=f"{theirs / ours:.2f}×",
        reach="1×",
        goal=f"{goal} s",
        reached=ours <= theirs,
    )


def _typical(costs: Sequence[DayCost]) -> DayCost:
    return DayCost(
        seconds=median(cost.seconds for cost in costs),
        gigabytes=max(cost.gigabytes for cost in costs),
        further_round=median(cost.further_round for cost in costs),
    )


def live_through(
    sides: Sequence[Installation], *, per_day: int, days: int, timed: int
) -> Iterator[list[DayCost]]:
    """Each side's cost of each timed day, of which the last is today.

    The days before are imported at once, and only the last of them is reviewed.
    """
    start = datetime.now(UTC).date() - timedelta(days=days - 1)
    stream = generate_days(days=days, per_day=per_day, start=start, fraud_rate=rig.FRAUD_RATE)
    file, workspace = sides[0].home.with_name("days.parquet"), ("--workspace", _slug(per_day))
    write_days((next(stream) for _ in range(days - timed)), file)
    for side in sides:
        side.run("import", file, "--replay", *workspace)
        _step(side, "skip_to", per_day, start + timedelta(days=days - timed - 2))
        side.run("advance", "--simulated-desk", *workspace)
    for frame in stream:
        frame.to_parquet(file, index=False)
        yield [_timed_day(side, file, per_day) for side in sides]


def _timed_day(side: Installation, file: Path, per_day: int) -> DayCost:
    """The first alerts come from new processes; the further rounds from one that stays up."""
    workspace = ("--workspace", _slug(per_day))
    steps = [
        rig.command("import", file, *workspace, **side.variables),
        rig.command("advance", *workspace, **side.variables),
    ]
    return DayCost(
        seconds=sum(step.seconds for step in steps),
        gigabytes=max(step.gigabytes for step in steps),
        further_round=float(_step(side, "finish_day", per_day)),
    )


def live_rounds(sides: Sequence[Installation], per_day: int) -> list[float]:
    """Each side's median for a further round, late in the last day whatever the time is now."""
    midnight = datetime.combine(datetime.now(UTC).date() + timedelta(days=1), time(), UTC)
    clocks = [midnight - left * APART for left in range(1 + LIVE_ROUNDS, 0, -1)]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as running:
        command = _script("go_live", per_day)
        desks = [
            running.enter_context(subprocess.Popen(command, env=side.environment, **pipes))
            for side in sides
        ]
        _, *turns = ([_round_at(clock, desk) for desk in desks] for clock in clocks)
    return [median(seconds) for seconds in zip(*turns, strict=True)]


def _round_at(clock: datetime, desk: Any) -> float:
    print(clock.isoformat(), file=desk.stdin, flush=True)
    return float(desk.stdout.readline())


def _step(side: Installation, name: str, per_day: int, *arguments: object) -> str:
    command = [*_script(name, per_day), *map(str, arguments)]
    return subprocess.check_output(command, env=side.environment, text=True)


def _script(step: str, per_day: int) -> list[str]:
    script = Path(__file__).with_name("replay_steps.py")
    return [sys.executable, "-P", str(script), step, _slug(per_day)]


def _slug(per_day: int) -> str:
    return f"issuer-{per_day}"
