"""Whether a feature's values have moved, by the population stability index (PSI)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtri

from strategies.arrays import Keys
from strategies.features.words import number

#: Credit scoring's rule of thumb for a shift that needs a look.
MOVED = 0.25
#: How often a feature that has not moved may pass for one that has, through sampling alone.
_FALSE_ALARM = 1e-4
_BINS = 10
_CATEGORIES = 20


@dataclass(frozen=True)
class Shift:
    psi: float
    #: Whether it is both large and beyond what samples of this size differ by.
    has_moved: bool
    words: str


def stability_index(before: NDArray[Any], after: NDArray[Any]) -> float:
    """Σ (a − b) ln(a / b) over the shares of two histograms.

    >>> round(stability_index(np.array([50, 50]), np.array([80, 20])), 3)
    0.416
    """
    a, b = after / after.sum(), before / before.sum()
    return float((a - b) @ np.log(a / b))


def number_shift(before: NDArray[Any], after: NDArray[Any]) -> Shift:
    """Over the deciles of `before`, with a bin of its own for missing values."""
    old, new = before[~np.isnan(before)], after[~np.isnan(after)]
    edges = np.unique(np.quantile(old, np.arange(1, _BINS) / _BINS)) if len(old) else np.zeros(1)

    def bins(values: NDArray[Any]) -> Keys:
        # A value that is an edge gets its own bin, so a constant can move in either direction.
        place = np.searchsorted(edges, values) + np.searchsorted(edges, values, "right")
        return np.where(np.isnan(values), -1, place)

    gaps = 1 - len(old) / len(before), 1 - len(new) / len(after)
    if abs(gaps[0] - gaps[1]) > 0.1 or not (len(old) and len(new)):
        words = f"missing in {gaps[1]:.0%} of transactions, against {gaps[0]:.0%} before"
    else:
        words = f"the middle 80% lay {_range(old)}, and now lies {_range(new)}"
    return _shift(bins(before), bins(after), words)


def category_shift(before: Keys, after: Keys) -> Shift:
    """Over the commonest values of either period, and one bin for all the rest."""
    common = np.union1d(_commonest(before), _commonest(after))
    old, new = (np.where(np.isin(keys, common), keys, -1) for keys in (before, after))
    shares = [pd.Series(keys).value_counts(normalize=True) for keys in (old, new)]
    moved = shares[0].sub(shares[1], fill_value=0).abs().sum() / 2
    return _shift(old, new, f"{moved:.0%} of transactions have moved to other values")


def _commonest(keys: Keys) -> Keys:
    counts = pd.Series(keys).value_counts().head(_CATEGORIES)
    return counts.index[counts >= max(len(keys) / 100, 5)].to_numpy(np.int64)


def _shift(before: Keys, after: Keys, words: str) -> Shift:
    bins, place = np.unique(np.append(before, after), return_inverse=True)
    old, new = (np.bincount(part, minlength=len(bins)) for part in np.split(place, [len(before)]))
    # One more row, shared out by the periods' sizes, keeps an empty bin from being infinite.
    share = len(before) / len(place)
    psi = stability_index(old + share, new + 1 - share)
    # Without a shift, PSI × n·m / (n + m) follows a chi-squared law.
    noise = chdtri(max(len(bins) - 1, 1), _FALSE_ALARM) * (1 / len(before) + 1 / len(after))
    return Shift(psi, bool(psi >= max(MOVED, noise)), words)


def _range(values: NDArray[Any]) -> str:
    low, high = (number(float(each)) for each in np.quantile(values, [0.1, 0.9]))
    return f"at {low}" if low == high else f"from {low} to {high}"
