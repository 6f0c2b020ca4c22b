import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import UTC, date, datetime, time
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from labeling.ingest import limits
from tests.labeling.ingest.reading import CLEAN, opened, read, refusal, times

ROWS = [line.split(",") for line in CLEAN.splitlines()]
OBJECTS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
NOON = datetime(2024, 3, 1, 12)  # noqa: DTZ001


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    return archive.getvalue()


def workbook(formats=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, shown_as in formats:
            sheet[cell].number_format = shown_as
    book.save(file)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file)
    return file.getvalue()


FORMS = {
    "gzip": lambda: gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": lambda: bz2.compress(CLEAN.encode()),
    "xz": lambda: lzma.compress(CLEAN.encode()),
    "zip": lambda: zipped({"a/x.csv": CLEAN, "__MACOSX/a/._x.csv": "", "README.txt": "Hello"}),
    "xlsx": lambda: workbook(Notes=[["Made by", "the bank"]], Data=[["March"], [], *ROWS]),
    "zipped xlsx": lambda: zipped({"x.xlsx": workbook(Data=ROWS)}),
    "parquet": lambda: parquet(**{name: [row[name] for row in OBJECTS] for name in ROWS[0]}),
    "json lines": lambda: "\n".join(map(json.dumps, OBJECTS)).encode(),
    "json list": lambda: json.dumps(OBJECTS, indent=2).encode(),
    "json object": lambda: json.dumps({"count": 3, "transactions": OBJECTS}).encode(),
    "csv": CLEAN.encode,
    "utf-16": lambda: CLEAN.encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_rows(form):
    assert read(FORMS[form]()) == read(CLEAN)


@pytest.mark.parametrize(
    "content",
    [lambda: zipped({"March": CLEAN, "April": CLEAN}), lambda: workbook(March=ROWS, April=ROWS)],
    ids=["zip", "xlsx"],
)
def test_one_of_several_tables_must_be_chosen(content):
    assert "--sheet" in refusal(content())
    assert read(content(), sheet="April") == read(CLEAN)


def test_a_workbooks_own_dates_and_numbers_are_read_as_it_shows_them():
    rows = [
        ["date", "time", "card", "amount", "fraud"],
        [date(2024, 3, 1), time(8, 15), 7, 12.505, True],
        [date(2024, 3, 2), time(0), 4111111111111111, "1,50", False],
    ]
    content = workbook([("C2", "000")], Data=rows)
    assert times(content) == ["2024-03-01 08:15:00", "2024-03-02 00:00:00"]
    found = read(content)
    assert found["card"] == ["007", "4111111111111111"]
    assert (found["amount"], found["label"]) == ([Decimal("12.505"), Decimal("1.5")], [True, False])


@pytest.mark.parametrize("card", [4111111111111110, 6200000000000000013])
def test_a_card_that_a_workbook_holds_as_a_rounded_number_is_refused(card):
    said = refusal(workbook(Data=[["time", "amount", "card"], [NOON, 1, card]]))
    assert "row 2" in said
    assert "spreadsheet" in said


def test_parquets_types_are_read():
    content = parquet(
        time=pa.array([NOON.replace(tzinfo=UTC)] * 2, pa.timestamp("ns", "Asia/Tokyo")),
        amount=pa.array([12.505, 0.1], pa.float32()),
        card=[4111111111111111.0, float("nan")],
        merchant=pa.array([{"name": "Books"}] * 2),
        channel=pa.array(["web", "pos"]).dictionary_encode(),
        tags=[[1], None],
    )
    assert times(content, zone="Europe/Paris") == ["2024-03-01 12:00:00"] * 2
    found = read(content)
    assert found["amount"] == [Decimal("12.505"), Decimal("0.1")]
    assert (found["card"], found["merchant"]) == (["4111111111111111", None], ["Books"] * 2)


def test_a_card_that_a_float_cannot_hold_is_refused():
    assert "rounded" in refusal(parquet(time=[NOON], amount=[1], card=[6200000000000000013.0]))


def test_json_numbers_lose_no_digit_and_a_late_key_is_read():
    first = '{"time": 1709280900, "amount": 0.10, "card": 6200000000000000013, "shop": {"id": 7}}\n'
    frame = opened(first * 50 + first.replace("}}", '}, "fraud": true}')).frame()
    assert (frame["card"][0], frame["merchant"][0]) == ("6200000000000000013", "7")
    assert list(frame["label"][-2:]) == [pd.NA, True]


@pytest.mark.parametrize(
    "line", ['{"id": "t9", "time": "2024-03-01 08:15', "[1, 2]", "not JSON at all"]
)
def test_a_broken_json_line_is_refused_by_its_number(line):
    assert "line 4" in refusal(FORMS["json lines"]() + f"\n{line}".encode())


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"x.csv": data}),
        lambda data: zipped({"[Content_Types].xml": data}),
    ],
)
def test_an_archive_that_unpacks_beyond_reason_is_refused(monkeypatch, pack):
    monkeypatch.setattr(limits, "HARMLESS_BYTES", 100_000)
    assert "200 times" in refusal(pack(b"time,amount\n" + b"2024-03-01,1\n" * 100_000))


def test_parquet_that_unpacks_beyond_reason_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "HARMLESS_BYTES", 100_000)
    count = 5_000
    assert "200 times" in refusal(
        parquet(time=[NOON] * count, amount=[1] * count, note=["x" * 5_000] * count)
    )


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(600), ".xls"),
        (b"%PDF-1.7", "PDF"),
        (b"<!doctype html><p>Log in", "web page"),
        (bytes(range(256)) * 4, "not a table"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (FORMS["parquet"]()[:-9], "cut short"),
    ],
    ids=["xls", "pdf", "html", "binary", "gzip", "parquet"],
)
def test_what_is_not_a_table_is_named(content, said):
    assert said in refusal(content)
