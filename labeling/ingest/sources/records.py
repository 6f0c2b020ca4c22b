"""JSON objects, one for each transaction: from JSON Lines, a JSON document or a request."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, Self

from labeling.ingest.sources.decoding import Text
from labeling.ingest.sources.table import (
    Chunk,
    Row,
    Source,
    check_width,
    column_names,
    in_batches,
    number_text,
)
from strategies.errors import InputError

#: Each object with its line and the share of the file read. A line that is not JSON stays a text.
Objects = Callable[[], Iterator[tuple[int, Any, float]]]

_NOT_AN_OBJECT = "this is not a whole JSON object"
_DEEPEST = 5
# Numbers stay as they were written, so that no digit is lost.
_DECODER = json.JSONDecoder(parse_float=number_text, parse_int=str, strict=False)
_WRAPPED_LIST = re.compile(r'\{[^{\[]*"(?:data|transactions|items|records|results|rows)"\s*:\s*\[')


class Records(Source):
    has_trimmings = False

    def __init__(self, objects: Objects, unit: str) -> None:
        super().__init__()
        self._objects, self.unit = objects, unit
        self._held: list[tuple[Chunk, float]] | None = None
        # A key may first appear in the last object, as a fraud flag often does.
        self._keys: dict[str, None] = {}
        for _, value, _ in objects():
            if isinstance(value, Mapping):
                self._keys.update(dict.fromkeys(_flatten(value)))
                check_width(len(self._keys))
        if not self._keys:
            raise InputError("The file has no transactions. Write one JSON object on each line.")
        self.columns = column_names([_encodable(name) for name in self._keys])

    @classmethod
    def of_list(cls, objects: Sequence[Any]) -> Self:
        numbered = [(n, value, n / len(objects)) for n, value in enumerate(objects, 1)]
        records = cls(lambda: iter(numbered), "record")
        # The objects are in memory anyway, so they are turned into columns only once.
        records._held = list(records.chunks())
        return records

    @classmethod
    def of_text(cls, text: Text) -> Self:
        first, _, rest = _without_remarks(text.start()).partition("\n")
        is_wrapped = not rest and _WRAPPED_LIST.match(first)
        if first.startswith("[") or first.strip() == "{" or is_wrapped:
            return cls.of_list(_document(text))
        return cls(lambda: _lines(text), "line")

    def chunks(self) -> Iterator[tuple[Chunk, float]]:
        return self._read() if self._held is None else iter(self._held)

    def _read(self) -> Iterator[tuple[Chunk, float]]:
        progress = 0.0

        def rows() -> Iterator[Row]:
            nonlocal progress
            for line, value, progress in self._objects():  # noqa: B007
                if isinstance(value, Mapping):
                    cells = _flatten(value)
                    yield Row(line, [cells.get(name, "") for name in self._keys])
                else:
                    yield Row(line, [_cell_text(value)], _NOT_AN_OBJECT)

        for batch in in_batches(rows(), len(self.columns)):
            yield Chunk.of_rows(self.columns, batch), progress


def is_json(start: str) -> bool:
    opening = "".join(_without_remarks(start).split())
    return opening.startswith(('{"', "[{", "[]", "{}"))


def _is_remark(line: str) -> bool:
    return not line.strip() or line.lstrip().startswith(("//", "#", "```"))


def _without_remarks(text: str) -> str:
    lines = text.replace("\r", "\n").splitlines(keepends=True)
    return "".join(line for line in lines if not _is_remark(line)).lstrip()


def _lines(text: Text) -> Iterator[tuple[int, Any, float]]:
    number = 0
    for block, progress in text.blocks():
        for line in block.decode().split("\n")[:-1]:
            number += 1
            if _is_remark(line):
                continue
            try:
                value = _DECODER.decode(line.rstrip().removesuffix(","))
            except (ValueError, RecursionError):
                value = line
            yield number, value, progress


def _document(text: Text) -> list[Any]:
    """A list of objects, alone or as the only such list in an object."""
    try:
        document = _DECODER.decode(text.whole().decode())
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is broken on line {error.lineno}, column {error.colno}. "
            "Mend it, or write one object on each line."
        ) from None
    except RecursionError:
        raise InputError(
            "The JSON is nested too deeply. Write one flat object on each line."
        ) from None
    if isinstance(document, list):
        return document
    lists = [v for v in document.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    return lists[0] if len(lists) == 1 else [document]


def _flatten(value: Mapping[str, Any], prefix: str = "", depth: int = 1) -> dict[str, str]:
    cells = {}
    for name, inner in value.items():
        if isinstance(inner, dict) and depth < _DEEPEST:
            cells.update(_flatten(inner, f"{prefix}{name}.", depth + 1))
        else:
            cells[prefix + name] = _cell_text(inner)
    return cells


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        return _encodable(value)
    if isinstance(value, float | Decimal):
        return number_text(str(value))
    return "" if value is None else _encodable(json.dumps(value, ensure_ascii=False, default=str))


def _encodable(text: str) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()
