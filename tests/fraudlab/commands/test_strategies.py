import json

from typer.testing import CliRunner

from fraudlab.commands.strategies import app
from strategies import Strategy, load_preset, preset_names


def output(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_both_listings_name_every_preset():
    assert [preset["name"] for preset in json.loads(output("--json"))] == preset_names()
    assert [line.split()[0] for line in output().splitlines()] == preset_names()


def test_a_printed_preset_is_a_document_to_start_from():
    assert Strategy.from_toml(output("sr-log")) == load_preset("sr-log")
