"""The presets, scaled to suit a table of a few hundred rows."""

from functools import cache

import pytest

from strategies import Strategy, load_preset, preset_names

every_preset = pytest.mark.parametrize("name", preset_names())

#: Settings by name. One that is 0 stays off.
SMALL = {
    "trees": 8,
    "iterations": 8,
    "m": 30,
    "grace_period": 20,
    "predict_every": 10,
    "tie_threshold": 1,
}


@cache
def strategy(name):
    return Strategy.parse(_shrunk(load_preset(name).to_table()))


def _shrunk(table):
    if isinstance(table, list):
        return [_shrunk(item) for item in table]
    if not isinstance(table, dict):
        return table
    return {k: v and SMALL[k] if k in SMALL else _shrunk(v) for k, v in table.items()}
