import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from fraudlab.commands.inspect import app
from strategies.errors import InputError

FILES = Path(__file__).parents[2] / "labeling/ingest/files"
CASES = json.loads((FILES / "expected.json").read_text("utf-8"))


def inspect(name, *options):
    return CliRunner().invoke(app, [str(FILES / name), *options], catch_exceptions=False).stdout


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_sample_is_read_rightly_or_refused_with_its_cause(case):
    if "refusal" in case:
        with pytest.raises(InputError, match=case["refusal"]):
            inspect(case["file"], *case["args"])
    else:
        report = json.loads(inspect(case["file"], "--json", *case["args"]))
        assert {key: report[key] for key in case["expect"]} == case["expect"]


def test_the_plain_report_shows_totals_guesses_and_rejects():
    shown = " ".join(inspect("impossible-date.csv", "--skip-bad-rows").split())
    for part in ("Total 1,255.00", "card_id card by its name", "Rejected line 4"):
        assert part in shown


def test_map_sets_the_kind_of_an_attribute():
    report = json.loads(inspect("odd-column-names.csv", "--json", "--map", "category=a:b"))
    assert (report["attributes"]["a:b"], report["attributes"]["a_b"]) == ("category", "number")


@pytest.mark.parametrize(
    "options",
    [
        ["--map", "amount"],
        ["--map", "card=a", "--map", "card=b"],
        ["--date-order", "first"],
        ["--decimal-mark", ";"],
        ["--encoding", "rot13"],
        ["--zone", "Mars/Base"],
    ],
    ids=" ".join,
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(InputError):
        inspect("clean.csv", *options)
