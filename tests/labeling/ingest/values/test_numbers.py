from decimal import Decimal

import pytest

from labeling.ingest.summary import summarise
from tests.labeling.ingest.reading import opened, read, refusal, table


def amounts(cells, separator=",", **options):
    return read(table(separator, amount=cells), **options)["amount"]


@pytest.mark.parametrize(
    "written",
    [
        *("1234.5", "+1234.50", "1,234.50", "1.234,50", "1234,5", "1 234,50", "1\u202f234,50"),
        *("1'234.50", "1’234.50", "$1,234.50", "US$ 1,234.50", "1.234,50 €", "R$ 1.234,50"),
        *("EUR 1234.50", "1234.50 usd", "1234.50EUR", "Rs.1,234.50", "1 234,50 zł", "1234.50 DR"),
        *("1.2345e3", "1.2345E+03", "1,2345E+03", "１２３４．５", "1234.500000001", "001234.50"),
    ],
)
def test_the_usual_spellings_give_the_same_amount(written):
    assert amounts([written]) == [Decimal("1234.5")]


@pytest.mark.parametrize(
    "written",
    [
        "-12.50",
        "−12.50",
        "12.50-",
        "(12.50)",
        "($12.50)",
        "$(12.50)",
        "-$12.50",
        "€ -12,50",
        "12.50 CR",
    ],
)
def test_a_refund_is_negative(written):
    assert amounts([written]) == [Decimal("-12.5")]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["1,234", "5.50"], "1234"),
        (["1,234", "5,50"], "1.234"),
        (["1.234", "5,50"], "1234"),
        (["1.234", "0.500"], "1.234"),
        (["1.234", "1.234.567"], "1234"),
        (["¥1,200", "¥350"], "1200"),
        (["12.505", "40.000"], "12.505"),
        (["1,23,456.70"], "123456.7"),
        (["12,-"], "12"),
        (["$.50"], "0.5"),
        (["99999999999998.9999"], "99999999999998.9999"),
    ],
)
def test_the_column_says_what_a_lone_mark_means(cells, first):
    assert amounts(cells)[0] == Decimal(first)


def test_the_decimal_mark_is_proved_by_a_row_far_down(small_blocks):
    assert amounts(["1.234"] * 200 + ["5,50"])[0] == 1234


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["1.234", "350"], ";"), (["1.234 €", "350 €"], ","), (["1.234", "5,50", "5.50"], ",")],
)
def test_a_mark_that_nothing_settles_must_be_given(cells, separator):
    assert "--decimal-mark" in refusal(table(separator, amount=cells))
    assert amounts(cells, separator, decimal_mark=",")[0] == 1234


@pytest.mark.parametrize(
    "written",
    [
        *("", "NaN", "inf", "n/a", "#VALUE!", "about 12", "12k", "5%", "12-50", "1,23.45", "1.2.3"),
        *("12 50", "--5", "(-5)", "(5", "1e99", "100000000000000", "2024-03-01", "01.03.2024"),
    ],
)
def test_what_is_not_an_amount_is_refused_by_its_line(written):
    assert "line 3: the amount" in refusal(table(amount=["1.50", written]))


def test_a_column_of_cents_is_divided():
    assert read(table(amount=None, amount_cents=["1250"]))["amount"] == [Decimal("12.5")]


@pytest.mark.parametrize(
    "columns",
    [
        {"amount": ["€1", "£20", "3 EUR"]},
        {"amount": ["1", "20", "3"], "Currency": ["eur", "GBP", "EUR"]},
    ],
)
def test_currencies_are_never_added_together(columns):
    summary = summarise(opened(table(**columns)).batches())
    assert (summary.totals, summary.amount_total) == ({"EUR": 4, "GBP": 20}, None)


def test_currencies_that_appear_only_far_down_are_not_mixed(small_blocks):
    content = table(amount=["1"] * 100 + ["€1", "£1"])
    assert "--map currency=" in refusal(content)
    assert read(content, mapping={"currency": "amount"})["currency"][-3:] == [None, "EUR", "GBP"]


def test_an_attribute_follows_the_files_decimal_mark():
    content = table(";", amount=["1,50"] * 3, distance=["1.200", "NA", "7"])
    assert read(content)["distance"] == [1200, None, 7]


def test_a_stray_word_among_an_attributes_numbers_is_reported():
    file = opened(table(distance=["1.5", "2"] * 50 + ["far"]))
    assert file.frame()["distance"].isna().sum() == 1
    assert file.notes[-1] == 'Cells of "distance" left empty because they are not numbers: 1.'
