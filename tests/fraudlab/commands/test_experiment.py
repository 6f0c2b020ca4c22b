import pandas as pd
import pytest
from typer.testing import CliRunner

from fraudlab.commands.experiment import app
from strategies import InputError
from strategies.generator import generate

PLAN = """
strategies = ["random", "odal"]
budgets = [5]
seeds = 2
data = { file = "in.csv", map = { label = "outcome" } }
"""


@pytest.fixture
def compare(tmp_path):
    frame = generate(days=2, per_day=80, fraud_rate=0.2).rename(columns={"label": "outcome"})
    frame.assign(other=frame.index < 3).to_csv(tmp_path / "in.csv", index=False)

    def compare(*flags, plan=PLAN, out="out"):
        (tmp_path / "plan.toml").write_text(plan)
        arguments = [tmp_path / "plan.toml", "--out", tmp_path / out, *flags]
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout

    return compare


def test_it_prints_the_conclusion_and_a_second_call_reuses_every_run(compare, tmp_path):
    headline = compare().splitlines()[0]
    assert "at 5 reviews a day" in headline
    assert headline in (tmp_path / "out/report.html").read_text()
    assert len(pd.read_csv(tmp_path / "out/runs.csv")) == 4
    assert "4 of 4 runs were reused" in compare()


def test_flags_outrank_the_plan(compare, tmp_path):
    (tmp_path / "in.csv").rename(tmp_path / "moved.csv")
    with pytest.raises(InputError, match=r"in\.csv is not in .* Give --data"):
        compare()
    assert "only 3 frauds" in compare("--data", tmp_path / "moved.csv", "--map", "label=other")


def test_a_missing_file_and_an_unwritable_folder_are_refused(compare):
    with pytest.raises(InputError, match="names no data"):
        compare(plan='strategies = ["random"]')
    with pytest.raises(InputError, match="Cannot write"):
        compare(out="in.csv")
    with pytest.raises(InputError, match=r"or one of carcillo, .* soemers"):
        CliRunner().invoke(app, ["nowhere.toml", "--out", "out"], catch_exceptions=False)
