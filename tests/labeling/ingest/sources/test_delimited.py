import pytest

from labeling.ingest import limits
from tests.labeling.ingest.reading import CLEAN, opened, read, refusal, table


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_any_common_encoding_gives_the_same_rows(encoding):
    given = {"encoding": encoding} if encoding == "mac_roman" else {}
    assert read(CLEAN.encode(encoding), **given) == read(CLEAN)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Продукты у дома", "Книжный магазин", "Аптека"]),
        ("cp1250", ["Żabka Łódź", "Księgarnia Śląska", "Piekarnia Mąka"]),
        ("cp932", ["東京のコンビニ", "さくら書店", "表参道カフェ"]),
        ("gbk", ["北京的便利店", "新华书店", "中国石化加油站"]),
        ("cp949", ["서울 편의점", "교보문고", "우리 약국"]),
    ],
)
def test_a_code_page_is_recognised_and_named(encoding, names):
    file = opened(table(merchant=names).encode(encoding))
    assert list(file.frame()["merchant"]) == names
    assert "--encoding" in file.notes[0]


def test_a_stray_byte_does_not_spoil_the_rest_of_a_utf8_file():
    assert read(CLEAN.encode().replace("é".encode(), b"\xe9")) == read(CLEAN)


def test_a_code_page_that_shows_only_far_down_is_read(small_blocks):
    assert (
        read(table(merchant=["Books"] * 100 + ["Café"]).encode("cp1252"))["merchant"][-1] == "Café"
    )


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_any_line_end_gives_the_same_rows_and_lines(small_blocks, end):
    assert read(CLEAN.replace("\n", end)) == read(CLEAN)
    assert "line 602:" in refusal(table(amount=["1"] * 600 + ["x"]).replace("\n", end))


@pytest.mark.parametrize(
    ("written", "merchant"),
    [
        ('"A, ""B""\nC"', 'A, "B"\nC'),
        (' "A, B" ', "A, B"),
        ('12" pizza', '12" pizza'),
        ('"Joe\'s" Diner', "Joe's Diner"),
        ('"A \\"B\\", C"', 'A "B", C'),
    ],
)
def test_quotes_are_read_as_people_write_them(written, merchant):
    assert read(CLEAN.replace("Books", written))["merchant"] == ["Café Zürich", merchant, "Fuel"]


def test_lines_are_counted_through_cells_that_span_lines_and_blocks(small_blocks):
    content = table(note=["a\nb\nc"] * 100 + ["d"], amount=["1"] * 100 + ["x"])
    assert "line 302:" in refusal(content)


@pytest.mark.parametrize("later", ["Fuel", '"Fuel"', 'Fuel"'])
def test_an_unclosed_quote_costs_its_own_line_only(later):
    content = CLEAN.replace("Books", '"Books').replace("Fuel", later)
    assert "line 3: a quote" in refusal(content)
    assert read(content, skip_bad_rows=True)["reference"] == ["t1", "t3"]


@pytest.mark.parametrize(
    "content", [CLEAN, CLEAN.replace("\n", ",\n", 1), CLEAN.replace("\n", ",\n")]
)
def test_an_unquoted_separator_does_not_shift_the_cells(content):
    assert "line 3: there are" in refusal(content.replace("1234.56", "1,234.56"))


def test_a_shift_into_an_unnamed_last_column_is_refused():
    assert "line 3" in refusal("time,amount,\n2024-03-01,5\n2024-03-01,1,234.56\n")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (lambda: table(note=["x" * (limits.CELL_CHARACTERS + 1)]), "line 2: a cell is longer"),
        (lambda: table(note=["x" * 200_000 + "\n"]), "line 2"),
        (lambda: table(card=["x" * 201]), "longer than 200"),
        (lambda: table(**{f"c{n}": "1" for n in range(limits.COLUMNS)}), "2,000 columns"),
        (lambda: CLEAN + "x" * (2 * limits.LINE_BYTES), "Line 5 is longer"),
        (lambda: "", "empty"),
        (lambda: "time amount\n2024-03-01 1\n", "one column"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(content, said):
    assert said in refusal(content())
