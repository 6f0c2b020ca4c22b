import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from fraudlab.commands.duel import app
from strategies.errors import InputError


def run(out, *options):
    arguments = ["--out", str(out), "--strategy", "random", "--days", "2", "--per-day", "50"]
    return CliRunner().invoke(app, [*arguments, *options], catch_exceptions=False)


def test_a_duel_leaves_its_reviews_and_the_transactions_to_replay(tmp_path):
    assert "of 10 reviews" in run(tmp_path, "--budget", "5").output
    assert json.loads((tmp_path / "summary.json").read_text())["reviews"] == 10
    transactions = pd.read_parquet(tmp_path / "transactions.parquet")
    assert len(transactions) == 100
    assert pd.read_csv(tmp_path / "reviews.csv")["reference"].isin(transactions["reference"]).all()


@pytest.mark.parametrize("option", ["--budget", "--days", "--strategy"])
def test_bad_input_writes_nothing(tmp_path, option):
    with pytest.raises(InputError):
        run(tmp_path / "out", option, "0")
    assert not any(tmp_path.iterdir())
