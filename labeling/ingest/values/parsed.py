"""A column's values, with the reason for each that could not be read."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


class BadValueError(ValueError):
    """One cell cannot be read. The message finishes the sentence 'The amount "x" ...'."""


class Parsed(NamedTuple):
    #: Null where the cell is empty or bad.
    values: pa.Array
    #: By position.
    faults: dict[int, str]


def parse_distinct(texts: pa.Array, parse: Callable[[str], Any], kind: pa.DataType) -> Parsed:
    """Call `parse` once for each distinct text."""
    encoded = texts.dictionary_encode()
    values, reasons = [], {}
    for code, text in enumerate(encoded.dictionary.to_pylist()):
        try:
            values.append(parse(text))
        except BadValueError as error:
            values.append(None)
            reasons[code] = str(error)
    faults = {}
    if reasons:
        codes = pc.fill_null(encoded.indices, -1).to_numpy()
        bad = np.flatnonzero(np.isin(codes, list(reasons)))
        faults = {int(row): reasons[codes[row]] for row in bad}
    return Parsed(pa.array(values, kind).take(encoded.indices), faults)


def amend(values: pa.Array, odd: pa.Array, texts: pa.Array, parse: Callable[[str], Any]) -> Parsed:
    """Replace the values where `odd` is true with what `parse` makes of their texts."""
    if not odd.true_count:
        return Parsed(values, {})
    amended = parse_distinct(texts.filter(odd), parse, values.type)
    rows = positions(odd)
    return Parsed(
        pc.replace_with_mask(values, pc.fill_null(odd, False), amended.values),
        {int(rows[index]): reason for index, reason in amended.faults.items()},
    )


def positions(mask: pa.Array) -> NDArray[np.intp]:
    return np.flatnonzero(pc.fill_null(mask, False).to_numpy(zero_copy_only=False))


def matches(texts: pa.Array, pattern: str) -> pa.Array:
    """Whether each whole text matches an RE2 pattern. An empty cell stays null."""
    return pc.match_substring_regex(texts, f"^(?:{pattern})$")


def share(texts: pa.Array, pattern: str) -> float:
    """The share of the filled cells that match."""
    return matches(texts, pattern).true_count / max(len(texts) - texts.null_count, 1)


def only(texts: pa.Array, mask: pa.Array) -> pa.Array:
    """The texts where the mask is true, and null elsewhere."""
    return pc.if_else(mask, texts, pa.scalar(None, texts.type))
