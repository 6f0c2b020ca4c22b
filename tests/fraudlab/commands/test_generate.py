import pandas as pd
import pytest
from typer.testing import CliRunner

from fraudlab.commands.generate import app
from strategies.errors import InputError
from strategies.generator import generate


def run(path, *options):
    arguments = ["--out", str(path), "--days", "3", "--per-day", "40", "--seed", "7", *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.parametrize("name", ["days.csv", "days.csv.gz", "days.parquet"])
def test_each_format_holds_the_rows_of_the_library(tmp_path, name):
    path = tmp_path / name
    assert "120 simulated transactions" in run(path).output
    if path.suffix == ".parquet":
        written = pd.read_parquet(path)
    else:
        written = pd.read_csv(path, dtype={"card": str}, parse_dates=["time"])
    expected = generate(3, 40, seed=7).astype({"label": int})
    pd.testing.assert_frame_equal(written, expected, check_dtype=False)
    assert list(tmp_path.iterdir()) == [path]


def test_bad_input_leaves_an_existing_file_as_it_was(tmp_path):
    path = tmp_path / "days.csv"
    path.write_text("kept")
    with pytest.raises(InputError, match="fraud rate"):
        run(path, "--fraud-rate", "2")
    with pytest.raises(InputError, match="Cannot write"):
        run(path / "inside-a-file.csv")
    with pytest.raises(InputError, match=r"\.parquet"):
        run(tmp_path / "days.xlsx")
    assert path.read_text() == "kept"
    assert list(tmp_path.iterdir()) == [path]
