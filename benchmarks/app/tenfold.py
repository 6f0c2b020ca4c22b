"""One day at ten times the size: time and memory must grow no faster than the data."""

from pathlib import Path

from benchmarks.app import days, rig
from benchmarks.measure import Finding, Options

#: The second day, so that there are verdicts to train on and a day of history.
DAY = 2


def measure(options: Options, folder: Path) -> list[Finding]:
    per_day = options.rows(rig.PER_DAY)
    usual, tenfold = (
        days.live_through(folder, per_day=size, timed=(DAY,))[DAY]
        for size in (per_day, 10 * per_day)
    )
    time, memory = tenfold.seconds / usual.seconds, tenfold.gigabytes / usual.gigabytes
    return [
        Finding(
            work=f"Day {DAY} of {10 * per_day:,} a day",
            ours=f"{tenfold.seconds:.1f} s, {tenfold.gigabytes:.2f} GB",
            beside=f"{per_day:,} a day: {usual.seconds:.1f} s, {usual.gigabytes:.2f} GB",
            ratio=f"{time:.1f}× time, {memory:.1f}× memory",
            reach="10×",
            goal="",
            reached=max(time, memory) <= 10,
        )
    ]
