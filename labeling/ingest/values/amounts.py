"""A transaction's amount and currency, from one column or from a debit and a credit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest.sources.table import Cells
from labeling.ingest.values.currencies import currency_of_sign, decimals_of
from labeling.ingest.values.numbers import MONEY, AskMark, currencies_beside, parse_amounts
from labeling.ingest.values.parsed import Parsed, parse_distinct, share
from labeling.ingest.values.texts import without_missing_words
from labeling.ingest.vocabulary import words
from strategies.errors import InputError

_MINOR_UNITS = {"cents", "pence", "centavos", "minor"}
#: Stripe's API counts in minor units, and names the kind of each record in "object".
_STRIPE_OBJECTS = r"charge|payment_intent|refund|balance_transaction|issuing\.\w+"
_SIGN_IN_NAME = re.compile(r"[A-Z]{0,2}\$|[€£¥₹₽₩₺]")
#: In a column's name these are words, and not the lek and the paʻanga.
_WORDS_LIKE_CODES = ("all", "top")


@dataclass(frozen=True)
class AmountColumns:
    """The column of the amounts, and perhaps a second one for the money that goes back."""

    columns: Sequence[str]
    sample: Cells

    def __post_init__(self) -> None:
        if len(self.columns) > 2:
            raise InputError(
                f"The columns {'+'.join(self.columns)} do not make an amount. "
                "Name one column, or a debit and a credit."
            )

    def parse(self, cells: Cells, ask_mark: AskMark, currencies: pa.Array | None) -> Parsed:
        if len(self.columns) == 1:
            parsed = parse_amounts(cells[self.columns[0]], ask_mark)
        else:
            parsed = _balance(
                *(parse_amounts(without_missing_words(cells[c]), ask_mark) for c in self.columns)
            )
        if self.in_minor_units:
            return parsed._replace(values=_in_major_units(parsed.values, currencies))
        return parsed

    def texts(self, cells: Cells) -> pa.Array:
        return pc.coalesce(*(cells[column] for column in self.columns))

    def currencies(self, cells: Cells) -> pa.Array:
        """By the sign beside each amount, or else the currency that all the others share."""
        signs = currencies_beside(self.texts(cells))
        return pc.fill_null(signs, self._usual_currency) if self._usual_currency else signs

    @cached_property
    def names_currency(self) -> bool:
        return bool(self._signs or self._usual_currency)

    @cached_property
    def in_minor_units(self) -> bool:
        if any(_MINOR_UNITS.intersection(words(column)) for column in self.columns):
            return True
        is_stripes = "object" in self.sample and share(self.sample["object"], _STRIPE_OBJECTS) == 1
        return is_stripes and share(self.texts(self.sample), r"-?\d+") == 1

    @cached_property
    def _signs(self) -> list[str]:
        return pc.unique(currencies_beside(self.texts(self.sample)).drop_null()).to_pylist()

    @cached_property
    def _usual_currency(self) -> str | None:
        if len(self._signs) == 1:
            return self._signs[0]
        name = self.columns[0]
        codes = [word for word in words(name) if len(word) == 3 and word not in _WORDS_LIKE_CODES]
        return next(filter(None, map(currency_of_sign, codes + _SIGN_IN_NAME.findall(name))), None)


def _balance(debits: Parsed, credits: Parsed) -> Parsed:
    """Banks differ on which of the two has a minus sign, so the column alone decides."""
    paid, returned = (pc.fill_null(pc.abs(part.values), Decimal(0)) for part in (debits, credits))
    filled = pc.or_(debits.values.is_valid(), credits.values.is_valid())
    balance = pc.if_else(filled, pc.subtract(paid, returned).cast(MONEY), None)
    return Parsed(balance, credits.faults | debits.faults)


def _in_major_units(amounts: pa.Array, currencies: pa.Array | None) -> pa.Array:
    named = pa.repeat("", len(amounts)) if currencies is None else pc.fill_null(currencies, "")
    units = parse_distinct(named, lambda code: Decimal(10) ** -decimals_of(code), MONEY).values
    return pc.round(pc.multiply(amounts, units), MONEY.scale).cast(MONEY)
