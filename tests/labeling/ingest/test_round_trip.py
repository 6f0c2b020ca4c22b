"""Random tables in random dialects read back the same, and damage never gives a crash."""

import csv
import gzip
import io
import random
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strategies.errors import InputError
from tests.labeling.ingest.reading import read
from tests.labeling.ingest.sources.test_formats import FORMS, parquet, workbook, zipped

INDIA = timezone(timedelta(hours=5, minutes=30))
TIMES = [
    lambda time: time.isoformat(),
    lambda time: time.astimezone(INDIA).isoformat(),
    lambda time: f"{time:%Y/%m/%d %H:%M:%S}",
    lambda time: f"{time:%d.%m.%Y %H:%M:%S}",
    lambda time: f"{time.month}/{time.day}/{time:%Y %I:%M:%S %p}",
    lambda time: f"{time:%a, %d %b %Y %H:%M:%S} GMT",
    lambda time: f"{time:%Y%m%d%H%M%S}",
    lambda time: f"{time.timestamp():.0f}",
    lambda time: f"{time.timestamp() * 1000:.0f}",
]
AMOUNTS = [
    str,
    lambda amount: f"{amount:,}",
    lambda amount: f"(${-amount:,})" if amount < 0 else f"${amount:,}",
    lambda amount: f"{amount:,} €".translate(str.maketrans(",.", ".,")),
    lambda amount: f"{amount:,}".translate(str.maketrans(",.", "\u00a0,")),
    lambda amount: f"CHF {abs(amount):,}{'-' * (amount < 0)}".replace(",", "'"),
]
LABELS = [("0", "1"), ("FALSE", "TRUE"), ("no", "Yes"), ("nein", "ja"), ("N", "Y")]
HEADERS = [
    ["reference", "time", "card", "merchant", "amount", "label"],
    ["Transaction ID", "TIMESTAMP", "Card Number", "Merchant Name", "Amount (EUR)", "Is Fraud?"],
    ["txnId", "createdAt", "cardId", "merchantId", "txnAmount", "isFraud"],
]

# The last date settles whether the day or the month is first.
SETTLING = {
    "time": datetime(2024, 3, 25, tzinfo=UTC),
    "card": "c",
    "merchant": "m",
    "amount": Decimal("1.50"),
    "label": False,
}
transactions = st.fixed_dictionaries(
    {
        "time": st.integers(10**9, 2 * 10**9).map(lambda at: datetime.fromtimestamp(at, UTC)),
        "card": st.text("0123456789", min_size=1, max_size=15) | st.sampled_from(["NA", "null"]),
        "merchant": st.text("abéüÑ ,;|\t\n\"'=<", min_size=1, max_size=12).map(
            lambda name: f"M{name}x"
        ),
        "amount": st.decimals(-(10**7), 10**7, places=2),
        "label": st.none() | st.booleans(),
    }
)


def write_text(draw, rows):
    pick = lambda *choices: draw(st.sampled_from(choices))  # noqa: E731
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=pick(",", ";", "\t", "|"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n"),
    )
    writer.writerows([*pick([], [["Card activity"], []]), *rows, *pick([], [[], [""] * 6])])
    data = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16"))
    return pick(bytes, gzip.compress, lambda data: zipped({"x.csv": data}))(data)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(transactions, max_size=8), st.data())
def test_random_tables_in_random_dialects_read_back_the_same(drawn, data):
    draw = data.draw
    time, amount, labels, header = (
        draw(st.sampled_from(c)) for c in (TIMES, AMOUNTS, LABELS, HEADERS)
    )
    wanted = [{"reference": f"0{n}", **row} for n, row in enumerate([*drawn, SETTLING])]
    spell = {
        "time": time,
        "amount": amount,
        "label": lambda is_fraud: "" if is_fraud is None else labels[is_fraud],
    }
    rows = [header, *([spell.get(role, str)(row[role]) for role in HEADERS[0]] for row in wanted)]
    order = draw(st.permutations(range(6)))
    rows = [[row[place] for place in order] for row in rows]
    match draw(st.sampled_from(["text"] * 6 + ["xlsx", "parquet"])):
        case "xlsx":
            content = workbook(Data=rows)
        case "parquet":
            content = parquet(**{name: cells for name, *cells in zip(*rows, strict=True)})
        case _:
            content = write_text(draw, rows)
    found = read(content)
    assert {role: found[role] for role in wanted[0]} == {
        role: [row[role] for row in wanted] for role in wanted[0]
    }


def damage(data, rng):
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 1, 8, len(data)])
    junk = rng.choice(
        [b"", b'"', b"\n", b",", b"\0", b"9" * 30, rng.randbytes(1), rng.randbytes(8)]
    )
    return data[:start] + junk + data[end:]


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(form):
    rng, sound, refused = random.Random(form), FORMS[form](), 0
    for _ in range(30):
        try:
            read(damage(sound, rng), skip_bad_rows=rng.random() < 0.3)
        except InputError:
            refused += 1
    assert refused >= 5
