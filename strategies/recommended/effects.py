"""What each value of a category says about fraud, beyond the warning signs.

A category may have thousands of values, in no order that a tree could cut. So each value gets
log-odds of its own: the frauds that it had over those that the signs led one to expect.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit

from strategies.arrays import Floats, Mask, Matrix, Rows
from strategies.features import Column
from strategies.recommended.norms import Norms

#: Each value starts with this many frauds seen and as many expected, so a rare one says little.
_PRIOR_FRAUDS = 2.0
_SWEEPS = 3

#: By the name of a category's ordinal column: the log-odds of a missing value, then of each rank.
Effects = Mapping[str, Floats]


def learn(norms: Norms, x: Matrix, fraud: Mask, counts: Floats, start: Floats) -> Effects:
    """Categories overlap, so each in turn corrects the log-odds `start` and all the others.

    Those with the fewest values go first, as they have the most frauds behind each.
    """
    layout = norms.encoder.layout
    sizes = {f"{name}_ordinal": len(each.keys) + 2 for name, each in layout.vocabularies.items()}
    # A file's own number may be named like such a column, and then holds no ranks.
    encoded = norms.columns.keys() - {*layout.derived, *layout.numbers}
    names = sorted(sizes.keys() & encoded, key=lambda name: (sizes[name], name))
    effects = {name: np.zeros(sizes[name]) for name in names}
    for name in names * _SWEEPS:
        value, before = _places(x[:, norms.columns[name]]), effects[name]
        seen = np.bincount(value, counts * fraud, sizes[name])
        expected = np.bincount(value, counts * expit(start), sizes[name]) * np.exp(-before)
        effects[name] = np.log((seen + _PRIOR_FRAUDS) / (expected + _PRIOR_FRAUDS))
        start = start + (effects[name] - before)[value]
    return effects


def log_odds(norms: Norms, x: Matrix, effects: Effects) -> Floats:
    total = np.zeros(len(x))
    for name in sorted(effects):
        total += effects[name][_places(x[:, norms.columns[name]])]
    return total


def contributions(norms: Norms, x: Matrix, effects: Effects) -> Floats:
    credit = np.zeros(x.shape)
    for name, table in effects.items():
        credit[:, norms.columns[name]] = table[_places(x[:, norms.columns[name]])]
    return credit


def reworded(effects: Effects, column: Column) -> Column:
    """A value that at least doubles the odds is told by that, and not by how rare it is."""
    if column.name not in effects:
        return column
    # The last entry is shared by all the values that are too rare to have a rank.
    risky = np.flatnonzero(effects[column.name][1:-1] >= np.log(2))

    def say(rank: float) -> str | None:
        if rank not in risky:
            return column.words(rank) if column.words else None
        return f"{column.name.removesuffix('_ordinal')} is one with more known fraud than expected"

    return replace(column, words=say)


def _places(ranks: Matrix) -> Rows:
    return np.fmax(ranks + 1, 0).astype(np.intp)
