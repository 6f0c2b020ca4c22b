import csv

import pytest

from strategies.spreadsheet import safe_cell, write_csv


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+A1", "@SUM(A1)", "\t=1", "\r1", "  =1", "＝1"])
def test_a_formula_becomes_text(text):
    assert safe_cell(text) == "'" + text


@pytest.mark.parametrize("value", ["T-1", "-12.50", "1e-5", "", -3.5, None])
def test_numbers_and_ordinary_text_are_left_alone(value):
    assert safe_cell(value) == value


def test_headers_and_cells_with_line_breaks_stay_in_their_cells(tmp_path):
    write_csv(tmp_path / "a.csv", ["=head"], [["one\r=two"], ['a,"=b"']])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["'=head"], ["one\r=two"], ['a,"=b"']]
