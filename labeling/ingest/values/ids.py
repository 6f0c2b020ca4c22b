"""References, cards, merchants and the other ids, which stay text."""

import re
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest import limits
from labeling.ingest.card_numbers import is_card_number
from labeling.ingest.values.parsed import BadValueError, Parsed, amend, matches, share

ROUNDED = (
    "was rounded by a spreadsheet and has lost digits; "
    "export the file again with that column formatted as text"
)

_SCIENTIFIC = r"-?\d(?:[.,]\d+[eE]\+?|[eE]\+)\d\d?"
_GROUPED_CARD = r"\d{4}(?:[ \-][\d*xX•]{2,6}){2,4}"
_DISGUISED = rf"""{_SCIENTIFIC}|-?\d+\.0|=".*"|'\d+|'.*'"""
#: A spreadsheet keeps this many digits of a number.
_KEPT_DIGITS = 15


def parse_ids(texts: pa.Array, *, cards: bool = False) -> Parsed:
    """Undo what spreadsheets and data frames do to ids, or say that it cannot be undone."""
    odd = matches(texts, f"{_DISGUISED}|{_GROUPED_CARD}" if cards else _DISGUISED)
    odd = pc.or_(odd, pc.greater(pc.binary_length(texts), limits.ID_CHARACTERS))
    return amend(texts, odd, texts, lambda text: _parse_id(text, cards))


def lost_last_digits(cards: pa.Array) -> bool:
    """Whether a spreadsheet has turned every digit after the fifteenth into a zero."""
    numbers = pc.unique(cards.filter(matches(cards, r"\d{16,19}")))
    if len(numbers) < 3 or share(numbers, r"\d{15}0+") < 1:
        return False
    return _valid_share(numbers) < 0.5


def are_long_ids(texts: pa.Array) -> bool:
    """Whether a column is made of long numbers, most of which cannot be card numbers."""
    distinct = pc.unique(texts).drop_null()[:200]
    numbers = distinct.filter(matches(distinct, r"-?\d{13,}"))
    return 2 * len(numbers) > len(distinct) and _valid_share(numbers) < 0.5


def are_card_numbers(texts: pa.Array) -> bool:
    distinct = pc.replace_substring_regex(pc.unique(texts).drop_null()[:200], "[ -]", "")
    return len(distinct) > 1 and _valid_share(distinct) >= 0.9


def _valid_share(numbers: pa.Array) -> float:
    return sum(map(is_card_number, numbers.to_pylist())) / len(numbers)


def _parse_id(text: str, is_card: bool) -> str | None:
    if len(text) > limits.ID_CHARACTERS:
        raise BadValueError(f"is longer than {limits.ID_CHARACTERS} characters")
    if quoted := re.fullmatch(r"""="(.*)"|'(.*)'|'(\d+)""", text):
        text = quoted[quoted.lastindex or 0]
    elif re.fullmatch(rf"{_SCIENTIFIC}|-?\d+\.0", text):
        return _whole_number(text)
    if is_card and re.fullmatch(_GROUPED_CARD, text):
        return re.sub("[ -]", "", text)
    return text or None


def _whole_number(text: str) -> str:
    number = Decimal(text.replace(",", "."))
    every_digit_written = int(number.as_tuple().exponent) <= 0
    # R and Python write a round number as 1e+05 and lose nothing; a spreadsheet writes an E.
    shortened = "e" in text and abs(number) < 10**_KEPT_DIGITS
    if abs(number) >= 2**53 or not (every_digit_written or shortened):
        raise BadValueError(ROUNDED)
    if text.endswith(".0"):
        return text.removesuffix(".0")
    return str(int(number)) if number == int(number) else text
