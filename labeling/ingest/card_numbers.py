"""Keeps card numbers out of everything that is stored, shown or logged."""

import re

import pyarrow as pa
import pyarrow.compute as pc

MASK = "••••"

_GAP = r"[ \-.\u00a0\u2010-\u2015]"
_LONG_NUMBER = re.compile(rf"\d(?:{_GAP}?\d){{11,}}")
_GROUP = re.compile(r"\d+")
# RE2's coarse version of _LONG_NUMBER, so that Python sees only the few texts that may need it.
_MAY_HOLD_ONE = r"\p{Nd}(?:[ \-.\x{a0}\x{2010}-\x{2015}]?\p{Nd}){12}"
_SHORT_ID_DIGITS = 8
# No scheme issues numbers that start as a written time (19, 20) or a count from 1970 (1) does,
# but for the fifteen digits of UATP and of the first JCB cards.
_ISSUED = re.compile(r"(?:2[1-9]|[3-6][0-9])[0-9]{11,17}|1[0-9]{14}|[7-9][0-9]{14,15}")


def mask_card(text: str) -> str:
    """What the desk shows for a card: a short id as it is, and otherwise its last four characters.

    >>> [mask_card(card) for card in ("4111 1111 1111 1111", "434505******9116", "c1", "4961")]
    ['•••• 1111', '•••• 9116', 'c1', '4961']
    """
    if sum(character.isdigit() for character in text) <= _SHORT_ID_DIGITS:
        return text
    return f"{MASK} {''.join(filter(str.isalnum, text))[-4:]}"


def is_card_number(digits: str) -> bool:
    """Whether the digits have a payment card's length, first digits and Luhn check digit."""
    values = [int(digit) for digit in digits] if digits.isdecimal() else []
    if not _ISSUED.fullmatch("".join(map(str, values))):
        return False
    doubled = sum(sum(divmod(2 * value, 10)) for value in values[-2::-2])
    return (sum(values[::-2]) + doubled) % 10 == 0


def scrub_text(text: str) -> str:
    """Mask the card numbers in free text, and leave other numbers alone.

    >>> scrub_text("Order 12 paid with 4111-1111-1111-1111 12/27")
    'Order 12 paid with •••• 1111 12/27'
    """
    return _LONG_NUMBER.sub(lambda run: _scrub_run(run[0]), text)


def scrub_texts(texts: pa.Array) -> pa.Array:
    """`scrub_text` for a column."""
    suspect = pc.fill_null(pc.match_substring_regex(texts, _MAY_HOLD_ONE), False)
    if not suspect.true_count:
        return texts
    suspects = texts.filter(suspect).dictionary_encode()
    scrubbed = pa.array([scrub_text(text) for text in suspects.dictionary.to_pylist()], pa.string())
    return pc.replace_with_mask(texts, suspect, scrubbed.take(suspects.indices))


def scrub_reference(reference: str) -> str:
    """Mask the card numbers in a reference that is a phrase.

    An id of one word is kept whole, since a tenth of all long ids pass the check digit by chance.
    """
    return scrub_text(reference) if " " in reference else reference


def mask_long_numbers(text: str) -> str:
    """Mask every long number, for a broken row, where a mistyped card number may be anywhere."""
    return re.sub(
        r"\d{12,}|\d{4}(?:[ -]\d{4,6}){2,}(?:[ -]\d{1,3}\b)?",
        lambda number: mask_card(number[0]),
        scrub_text(text),
    )


def _scrub_run(run: str) -> str:
    """A card number may have other numbers beside it, so try each span of neighbouring groups."""
    groups = list(_GROUP.finditer(run))
    kept, position = [], 0
    for first, group in enumerate(groups):
        if group.start() >= position and (last := _card_end(groups[first : first + 19])):
            kept += [run[position : group.start()], mask_card(run[group.start() : last])]
            position = last
    return "".join(kept) + run[position:]


def _card_end(groups: list[re.Match[str]]) -> int | None:
    """Where the card number that starts with the first group ends."""
    # People group a card number from a first four, which dates and phone numbers seldom do.
    if len(groups[0][0]) < 4:
        return None
    digits = ""
    for group in groups:
        digits += group[0]
        if is_card_number(digits):
            return group.end()
        if len(group[0]) < 4:
            break
    return None
