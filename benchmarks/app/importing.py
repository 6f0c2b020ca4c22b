"""Importing a file, beside a bare COPY of the same rows into the same indexed table."""

import time
from pathlib import Path

from django.db import connection

from benchmarks.app import rig
from benchmarks.measure import Finding, Options
from strategies.generator import generate_days
from strategies.generator.files import write_days

DAYS = 5


def measure(options: Options, folder: Path) -> list[Finding]:
    file, dump = folder / "payments.csv", folder / "rows.copy"
    per_day = options.rows(rig.PER_DAY)
    write_days(generate_days(days=DAYS, per_day=per_day, fraud_rate=rig.FRAUD_RATE), file)
    imports, copies = [], []
    for turn in range(options.repeats):
        _execute("TRUNCATE labeling_transaction, labeling_card CASCADE", "CHECKPOINT")
        imports.append(rig.command("import", file, "--workspace", f"turn-{turn}", "--replay"))
        copies.append(_copy_again(dump))
    ours, reference = min(cost.seconds for cost in imports), min(copies)
    share, memory = reference / ours, max(cost.gigabytes for cost in imports)
    return [
        Finding(
            work=f"Importing {DAYS * per_day:,} rows of CSV",
            ours=f"{ours:.1f} s, {memory:.2f} GB",
            beside=f"a bare COPY: {reference:.1f} s",
            ratio=f"{share:.0%} of its rate",
            reach="50%, under 1 GB",
            goal="80%",
            reached=share >= 0.5 and memory < 1,
        )
    ]


def _copy_again(dump: Path) -> float:
    with connection.cursor() as cursor, dump.open("w+b") as rows:
        cursor.copy_expert("COPY (SELECT * FROM labeling_transaction ORDER BY id) TO STDOUT", rows)
        rows.seek(0)
        _execute("TRUNCATE labeling_transaction CASCADE", "CHECKPOINT")
        started = time.perf_counter()
        cursor.copy_expert("COPY labeling_transaction FROM STDIN", rows, 1 << 20)
        return time.perf_counter() - started


def _execute(*statements: str) -> None:
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
