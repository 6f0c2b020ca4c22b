"""Rows that are not transactions: the bad ones, and the trimmings of a report."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from labeling.ingest.card_numbers import mask_card, mask_long_numbers, scrub_text
from labeling.ingest.layout import Layout
from labeling.ingest.vocabulary import key

_TOTAL = re.compile(
    r"(?i)\W*(?:(?:grand|sub|net|daily|page|running)[ -]?)?(?:totals?|totale|totaal|totalt|totaux"
    r"|sum|summe|summa|suma|somme|soma|gesamt\w*|zwischensumme|insgesamt|razem|celkem|toplam|count"
    r"|average|итого|всего|合计|合計|总计|합계)(?!\w).{0,40}"
)
_FIGURE = re.compile(r"\D{0,4}\d[\d.,' ]*(?:[eE][-+]?\d+)?\D{0,15}")
_REMARK = re.compile(r"(?s)(?:#|//|```|\*\*\*|---|===).*|(?=.*[^\W\d]{3})\S+ .*|EOF|END")
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Reject:
    """A row that could not be read. Its card numbers are masked."""

    line: int
    reason: str
    cells: Mapping[str, str]
    #: The role or attribute at fault, or None if the whole row is.
    field: str | None = None


def quoted(value: str) -> str:
    """A cell, made fit for a message."""
    shown = " ".join(scrub_text(value).split())
    return f'"{shown[:_SHOWN_CHARACTERS]}{"…" * (len(shown) > _SHOWN_CHARACTERS)}"'


def masked_cells(
    cells: Mapping[str, str], layout: Layout, *, aligned: bool = True
) -> dict[str, str]:
    """A row that is safe to keep. If it is not aligned, any cell may be the card."""
    roles = {column: role for role, columns in layout.roles.items() for column in columns}
    long_ids = {layout.roles.get(name, [layout.column(name)])[0] for name in layout.long_ids}
    withheld = {layout.column(name) for name, kind in layout.attributes.items() if kind == "leak"}

    def masked(column: str, text: str) -> str:
        if column in withheld:
            return ""
        if column in layout.roles.get("card", ()):
            return mask_card(text)
        is_plain = roles.get(column) in ("reference", "time") or column in long_ids
        return scrub_text(text) if aligned and is_plain else mask_long_numbers(text)

    return {column: masked(column, text)[:1000] for column, text in cells.items()}


def is_trimming(
    cells: Mapping[str, str], roles: Mapping[str, Sequence[str]], *, first: bool
) -> bool:
    """Whether a row without a time is a total, a remark, a row of units or a repeated header."""
    filled = {column: text for column, text in cells.items() if text}
    if (
        not filled
        or sum(key(text) == key(column) for column, text in filled.items()) > len(cells) / 2
    ):
        return True
    texts = list(filled.values())
    if not any(character.isdigit() for text in texts for character in text) and (
        first or not any(map(key, texts))
    ):
        return len(texts) > 1 or first
    if len(texts) == 1 and list(filled) == list(roles.get("amount", ())):
        return len(cells) > 3
    if (len(texts) == 1 and _REMARK.fullmatch(texts[0])) or (
        len(texts) == 2 and texts[0].endswith(":")
    ):
        return True
    return _is_total(filled, roles)


def _is_total(filled: Mapping[str, str], roles: Mapping[str, Sequence[str]]) -> bool:
    titles = [column for column, text in filled.items() if _TOTAL.fullmatch(text)]
    if not titles:
        return False
    others = {column: text for column, text in filled.items() if column not in titles}
    # There are filling stations called Total.
    ids = {*roles.get("card", ()), *roles.get("reference", ())}
    if titles[0] in roles.get("merchant", ()) and ids & set(others):
        return False
    return all(_FIGURE.fullmatch(text) or len(text) <= 3 for text in others.values())
