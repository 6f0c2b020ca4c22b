"""CSV files in which text stays text when a spreadsheet opens them."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

_FORMULA_START = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def safe_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    >>> [safe_cell(cell) for cell in ("=1+1", " @cmd", "-12.5", -3, "T1")]
    ["'=1+1", "' @cmd", '-12.5', -3, 'T1']
    """
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    runs = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_START)
    return f"'{value}" if runs else value


def write_csv(path: Path, header: Iterable[object], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(safe_cell, header))
        writer.writerows(map(safe_cell, row) for row in rows)
