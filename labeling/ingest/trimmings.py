"""The rows that a report has besides its data: totals, remarks, units and repeated headers."""

import re
from collections.abc import Mapping, Sequence

from labeling.ingest.vocabulary import key

_TOTAL = re.compile(
    r"(?i)\W*(?:(?:grand|sub|net|daily|page|running)[ -]?)?(?:totals?|totale|totaal|totalt|totaux"
    r"|sum|summe|summa|suma|somme|soma|gesamt\w*|zwischensumme|insgesamt|razem|celkem|toplam|count"
    r"|average|итого|всего|合计|合計|总计|합계)(?!\w).{0,40}"
)
_FIGURE = re.compile(r"\D{0,4}\d[\d.,' ]*(?:[eE][-+]?\d+)?\D{0,15}")
# Words, but no price and few separators: those would make it a payment that was written wrongly.
_REMARK = re.compile(
    r"(?s)(?:# |//|```|\*\*\*|---|===).*|EOF|END"
    r"|(?=.*[^\W\d]{3})(?!.*[,;\t|].*[,;\t|])(?!.*(?<![\d.])\d+[.,]\d\d(?![\d.]))\S+ .*"
)


def is_trimming(
    cells: Mapping[str, str], roles: Mapping[str, Sequence[str]], *, first: bool
) -> bool:
    """Ask only about a row that has no time. `first` says that it comes right below the header."""
    filled = {column: text for column, text in cells.items() if text}
    texts = list(filled.values())
    is_header = 2 * sum(key(text) == key(column) for column, text in filled.items()) > len(cells)
    is_ruler = not any(map(key, texts))
    is_units = first and not re.search(r"\d", "".join(texts))
    if is_header or is_ruler or is_units:
        return True
    if list(filled) == list(roles.get("amount", ())):
        # A bare sum. In a narrow file it could as well be a payment that lacks its time.
        return len(cells) > 3
    is_remark = len(texts) == 1 and _REMARK.fullmatch(texts[0])
    is_detail = len(texts) == 2 and texts[0].endswith(":")
    return bool(is_remark or is_detail) or _is_total(filled, roles)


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
