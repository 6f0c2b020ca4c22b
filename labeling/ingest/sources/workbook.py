"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import islice
from typing import Any

import openpyxl

from labeling.ingest import limits
from labeling.ingest.card_numbers import is_card_number, scrub_text
from labeling.ingest.layout import ReadOptions
from labeling.ingest.sources.containers import Content, check_unpacked
from labeling.ingest.sources.header import HEAD_ROWS, Header, find_header, lone_column
from labeling.ingest.sources.table import Chunk, Row, Source, column_names, in_batches, number_text
from labeling.ingest.values.currencies import currency_of_sign
from labeling.ingest.vocabulary import key
from strategies.errors import InputError

_SHEET_ROWS = 2**20
#: A spreadsheet keeps fifteen digits of a number.
_FIRST_ROUNDED = 10**15
_FORMAT_SIGN = re.compile(r'\[\$([^\]-]+)|"([^"]+)"|[$€£¥]')


class Workbook(Source):
    unit = "row"

    def __init__(self, content: Content, options: ReadOptions) -> None:
        super().__init__()
        with _refusing_damage():
            file = content.seekable()
            _check_size(zipfile.ZipFile(file).infolist(), content.size)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            self._length = {sheet.title: sheet.max_row or _SHEET_ROWS for sheet in book.worksheets}
        heads = {sheet.title: list(islice(_rows(sheet), HEAD_ROWS)) for sheet in book.worksheets}
        headers = {
            title: header
            for title, rows in heads.items()
            if (header := find_header(rows, options) or lone_column(rows))
        }
        title = _choose_sheet(headers, options.sheet if not content.unpack else None)
        if len(headers) > 1:
            shown = scrub_text(title)
            self.notes.append(f'Only the sheet "{shown}" was read. To read another, pass --sheet.')
        self._sheet, self._header = book[title], headers[title]
        self.columns = column_names(self._header.cells)

    def chunks(self) -> Iterator[tuple[Chunk, float]]:
        rows = (row for row in _rows(self._sheet) if row.line > self._header.line)
        for batch in in_batches(rows, 8 * len(self.columns)):
            progress = min(batch[-1].line / self._length[self._sheet.title], 1)
            yield Chunk.of_rows(self.columns, batch), progress


def _check_size(parts: list[zipfile.ZipInfo], packed: int) -> None:
    check_unpacked(sum(part.file_size for part in parts), packed)
    held = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
    if held > limits.IN_MEMORY_BYTES:
        raise InputError("The workbook is too large to open. Save the sheet as CSV.")


def _choose_sheet(headers: dict[str, Header], chosen: str | None) -> str:
    if not headers:
        raise InputError("The workbook is empty: it has no transactions. Export it again.")
    titles = scrub_text(", ".join(f'"{title}"' for title in headers))
    if chosen is not None:
        if chosen not in headers:
            raise InputError(
                f'The workbook has no table on a sheet "{chosen}". Choose from {titles}.'
            )
        return chosen
    best = max(headers, key=lambda title: headers[title].quality)
    names = {title: {key(cell) for cell in header.cells} for title, header in headers.items()}
    if list(names.values()).count(names[best]) > 1:
        raise InputError(
            f"Several of the sheets {titles} hold transactions. "
            "Import them one at a time, naming each with --sheet."
        )
    return best


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs declare a smaller sheet than they write.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), 1)
    while True:
        with _refusing_damage():
            batch = [
                Row(line, [_cell_text(cell) for cell in cells])
                for line, cells in islice(rows, HEAD_ROWS)
            ]
        if not batch:
            return
        if batch[-1].line > _SHEET_ROWS:
            raise InputError("The sheet has more rows than a workbook can hold. Save it as CSV.")
        for row in batch:
            cells = list(row.cells)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield row._replace(cells=cells)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return str(value) if value.days == 0 else str(value.total_seconds())
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown_as = cell.number_format or ""
        return _number_text(value, shown_as) + _currency_suffix(shown_as)
    return "" if value is None else str(value)


def _number_text(number: float, shown_as: str) -> str:
    if number % 1:
        return number_text(repr(number))
    digits = str(int(number))
    may_be_rounded = abs(number) >= _FIRST_ROUNDED and not digits.lstrip("-")[15:].strip("0")
    if (may_be_rounded and not is_card_number(digits)) or (
        isinstance(number, float) and abs(number) >= 2**53
    ):
        return f"{number:.14E}"
    # A format of zeros is how a spreadsheet keeps an id's leading zeros.
    return digits.zfill(len(shown_as)) if set(shown_as) == {"0"} else digits


@lru_cache
def _currency_suffix(shown_as: str) -> str:
    """A sheet may tell euros from dollars by the cells' format alone."""
    found = _FORMAT_SIGN.search(re.sub(r"\[\$-[^\]]*\]", "", shown_as))
    sign = found[found.lastindex or 0].strip() if found else ""
    return f" {sign}" if currency_of_sign(sign) else ""


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            "The file is a damaged workbook, or another kind of document. "
            "Save it again as .xlsx or CSV."
        ) from error
