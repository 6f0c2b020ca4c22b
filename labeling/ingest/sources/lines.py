"""Delimited text row by row, so that one broken quote costs one line and no more."""

import csv
from collections import deque
from collections.abc import Iterator

from labeling.ingest import limits
from labeling.ingest.sources.table import Row

_UNCLOSED = "a quote is opened and never closed"
TOO_LONG = f"a cell is longer than {limits.CELL_CHARACTERS:,} characters"


class Lines:
    """A position in blocks of whole lines, which moves by a block or by a row."""

    def __init__(self, blocks: Iterator[tuple[bytes, float]]) -> None:
        self._blocks = blocks
        self._block = b""
        self._waiting: deque[str] = deque()
        #: The number of the next line.
        self.number = 1
        self.progress = 0.0

    def peek_block(self) -> bytes:
        if not self._block:
            self._block, self.progress = next(self._blocks, (b"", 1.0))
        return self._block

    def skip_block(self, lines: int) -> None:
        self._block = b""
        self.number += lines

    def skip(self, lines: int) -> None:
        self._block = self.peek_block().split(b"\n", lines)[-1]
        self.number += lines

    def rows(self, separator: str, width: int = 0) -> Iterator[Row]:
        """The rows of the next block, and of those after it that a quoted cell runs into."""
        self._fill()
        while self._waiting:
            line = self._waiting.popleft()
            self.number += 1
            if '"' in line:
                yield self._quoted_row(line, separator, width)
            else:
                yield Row(self.number - 1, line.split(separator))

    def _fill(self) -> bool:
        self._waiting.extend(self.peek_block().decode().split("\n")[:-1])
        self._block = b""
        return bool(self._waiting)

    def _quoted_row(self, first: str, separator: str, width: int) -> Row:
        number, further = self.number - 1, []

        def feed() -> Iterator[str]:
            yield first + "\n"
            while self._waiting or self._fill():
                further.append(self._waiting.popleft())
                yield further[-1] + "\n"

        try:
            cells = next(
                csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            cells = None
        # Two stray quotes make valid CSV of the rows between them, as one cell.
        swallowed = further and all(
            line.count(separator) >= width - 1 > 0 for line in (first, *further)
        )
        if cells is not None and not swallowed:
            self.number += len(further)
            return Row(number, cells)
        self._waiting.extendleft(reversed(further))
        return _loose_row(number, first, separator)


def _loose_row(number: int, line: str, separator: str) -> Row:
    """A line that breaks the rules of CSV, but may be clear: `"Joe's" Diner` or `"a \\"b\\""`."""
    if len(line) >= csv.field_size_limit():
        return Row(number, line.split(separator), TOO_LONG)
    doubled = line.replace('\\"', '""')
    if doubled.count('"') % 2:
        return Row(number, line.split(separator), _UNCLOSED)
    return Row(number, next(csv.reader([doubled], delimiter=separator, skipinitialspace=True)))
