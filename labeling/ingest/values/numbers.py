"""Amounts and other numbers, with decimal commas, thousands marks, currency signs and refunds."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest.layout import DecimalMark
from labeling.ingest.values.currencies import currency_of_sign
from labeling.ingest.values.parsed import (
    BadValueError,
    Parsed,
    amend,
    matches,
    only,
    parse_distinct,
)
from labeling.ingest.values.texts import holds_any, text_bytes, without_missing_words

MONEY = pa.decimal128(18, 4)
#: Asked only when a number such as 1,234 needs it, since the answer may take a pass over the file.
AskMark = Callable[["Number"], DecimalMark]

_LARGEST_AMOUNT = Decimal(10) ** 14 - 1
_TEN_THOUSANDTH = Decimal("0.0001")
_PARTS = re.compile(
    r"(?P<before>\D*?)(?P<digits>(?:(?<![^\W\d])[.,])?\d(?:[\d.,' ]*\d)?)"
    r"(?P<power>[eE][-+]?\d{1,3})?(?:[.,/]-{1,2}|\.)?(?P<after>\D*)"
)
_PLAIN_SIGNS = str.maketrans("−–—‐‑’`٫٬·", "-----''.,.")
#: Other spellings, each with its rewriting: as a spreadsheet's text, 12€50, and 12.50 (USD).
_RESPELLINGS = (
    (re.compile(r"""^=?["'“](.*?)["'”]?$"""), r"\1"),
    (re.compile(r"(?<=\d)€(\d\d)$"), r",\1 €"),
    (re.compile(r"\(([A-Z]{3})\)$"), r"\1"),
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# Thousands come in threes, or in India in twos before the last three.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
_NOT_A_NUMBER = "is not a number"


class Number(NamedTuple):
    """A number as it is written."""

    digits: str
    power: str
    negative: bool
    currency: str | None
    #: The decimal mark that the spelling proves, if any.
    mark: DecimalMark | None

    @property
    def ambiguous(self) -> bool:
        return self.mark is None and not self.digits.replace(" ", "").replace("'", "").isdigit()

    def value(self, ask_mark: AskMark) -> Decimal:
        mark = ask_mark(self) if self.ambiguous else self.mark or "."
        whole, _, fraction = self.digits.partition(mark)
        grouped_well = not whole or whole.isdigit() or _GROUPED.fullmatch(whole)
        if not grouped_well or (fraction and not fraction.isdigit()):
            raise BadValueError(_NOT_A_NUMBER)
        sign = "-" if self.negative else ""
        return Decimal(f"{sign}0{''.join(filter(str.isdigit, whole))}.{fraction}{self.power}")


@lru_cache(maxsize=2**16)
def spell(text: str) -> Number:
    """Take a written number apart.

    >>> spell("(1.234,56 €)")
    Number(digits='1.234,56', power='', negative=True, currency='EUR', mark=',')
    """
    plain = re.sub(r"\d", lambda digit: str(unicodedata.digit(digit[0])), text[:100])
    for pattern, rewriting in _RESPELLINGS:
        plain = pattern.sub(rewriting, plain)
    parts = _PARTS.fullmatch(plain.translate(_PLAIN_SIGNS))
    if not parts or len(text) > 100:
        raise BadValueError(_NOT_A_NUMBER)
    negative, currency = _read_signs(parts["before"], parts["after"])
    digits, power = parts["digits"], parts["power"] or ""
    return Number(digits, power, negative, currency, _proven_mark(digits, power))


def spellings(texts: pa.Array) -> list[Number]:
    """The distinct numbers of a column, without the cells that are not numbers."""
    found = []
    for text in pc.unique(texts).drop_null().to_pylist():
        try:
            found.append(spell(text))
        except BadValueError:
            continue
    return found


def proven_marks(texts: pa.Array) -> set[DecimalMark]:
    """The decimal marks that a column's unambiguous numbers use."""
    whole, pointed = matches(texts, r"-?\d+"), matches(texts, r"-?\d+\.(?:\d\d?|\d{4,})")
    others = spellings(texts.filter(pc.invert(pc.or_(whole, pointed))))
    marks = {number.mark for number in others if number.mark}
    return marks | {"."} if pointed.true_count else marks


def parse_amounts(texts: pa.Array, ask_mark: AskMark) -> Parsed:
    def parse(text: str) -> Decimal:
        amount = spell(text).value(ask_mark)
        if abs(amount) > _LARGEST_AMOUNT:
            raise BadValueError("is too large")
        return amount.quantize(_TEN_THOUSANDTH)

    plain = matches(texts, r"-?\d{1,13}(?:\.\d\d?|\.\d{4})?")
    return amend(pc.cast(only(texts, plain), MONEY), pc.invert(plain), texts, parse)


def currencies_beside(texts: pa.Array) -> pa.Array:
    """The currency that is written beside each amount, or null."""
    if text_bytes(texts).max(initial=0) <= ord("9") and not holds_any(texts, b"$"):
        return pa.nulls(len(texts), pa.string())
    signed = only(texts, pc.match_substring_regex(texts, r"[^\d.,\- ]"))
    return parse_distinct(signed, lambda text: spell(text).currency, pa.string()).values


def parse_numbers(texts: pa.Array, mark: DecimalMark) -> Parsed:
    """An attribute's numbers. Infinities and the words for a missing value become null."""
    if mark == ".":
        parsed = _pointed_floats(texts)
    else:
        present = without_missing_words(texts)
        parsed = parse_distinct(present, lambda text: _parse_float(text, mark), pa.float64())
    finite = pc.is_finite(parsed.values)
    return parsed._replace(values=only(parsed.values, finite)) if finite.false_count else parsed


def _pointed_floats(texts: pa.Array) -> Parsed:
    try:
        return Parsed(pc.cast(texts, pa.float64()), {})
    except pa.ArrowInvalid:
        texts = without_missing_words(texts)
    plain = matches(texts, r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d{1,3})?")
    floats = pc.cast(only(texts, plain), pa.float64())
    return amend(floats, pc.invert(plain), texts, lambda text: _parse_float(text, "."))


def _parse_float(text: str, mark: DecimalMark) -> float | None:
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return None
    return float(spell(text.removesuffix("%").rstrip()).value(lambda _: mark))


def _proven_mark(digits: str, power: str) -> DecimalMark | None:
    marks = [character for character in digits if character in ".,"]
    if not marks or (_EITHER_WAY.fullmatch(digits) and not power):
        return None
    last_is_decimal = marks.count(marks[-1]) == 1
    return "." if (marks[-1] == ".") == last_is_decimal else ","


def _read_signs(before: str, after: str) -> tuple[bool, str | None]:
    """Whether what surrounds the digits marks a refund, and the currency that it names."""
    around = f"{before} {after}"
    # On a card statement a credit is money going back to the card.
    around, credits = re.subn(r"(?i)\bCR\b\.?", "", re.sub(r"(?i)\bDR\b\.?", "", around))
    bracketed = "(" in before and ")" in after
    if bracketed:
        around = around.replace("(", "", 1).replace(")", "", 1)
    minuses = around.count("-") + bracketed + credits
    sign = around.replace("-", "").replace("+", "").strip()
    currency = currency_of_sign(sign)
    if minuses + around.count("+") > 1 or (sign and not currency):
        raise BadValueError(_NOT_A_NUMBER)
    return minuses == 1, currency
