"""Finding keys among others. For one payment, pandas takes longer to start than to search."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from strategies.arrays import Keys, Mask, Rows

_FEW = 200
#: A table may have so many entries for each id that is looked up in it.
_SPARSEST = 32
#: So many keys stay within the processor's cache.
_CHUNK = 50_000


class Places:
    """Where keys stand among some distinct ones, or -1."""

    def __init__(self, known: Keys) -> None:
        self._known = known

    def of(self, keys: Keys) -> Rows:
        """
        >>> Places(np.array([7, 3])).of(np.array([3, 5, 7])).tolist()
        [1, -1, 0]
        """
        if len(keys) > _FEW:
            return self._index.get_indexer(keys)
        return np.array([self._by_key.get(key, -1) for key in keys.tolist()], np.intp)

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self._known)

    @cached_property
    def _by_key(self) -> dict[int, int]:
        return {key: place for place, key in enumerate(self._known.tolist())}


def are_among(keys: Keys, others: Keys) -> Mask:
    if len(keys) + len(others) > 2 * _FEW:
        return pd.Index(keys).isin(others)
    known = set(others.tolist())
    return np.array([key in known for key in keys.tolist()], bool)


def rows_among(ids: Keys, wanted: Keys) -> Rows:
    """Where the ids are wanted. Those that lie close together are looked up in a table.

    >>> rows_among(np.array([9, 4, 7, 5]), np.array([5, 9])).tolist()
    [0, 3]
    """
    if not len(wanted):
        return np.empty(0, np.intp)
    first, last = int(wanted.min()), int(wanted.max())
    if last - first > _SPARSEST * len(ids):
        return np.flatnonzero(are_among(ids, wanted))
    # Both ends of the table say no.
    is_wanted, found = np.zeros(last - first + 3, bool), np.empty(len(ids), bool)
    is_wanted[wanted - (first - 1)] = True
    for start in range(0, len(ids), _CHUNK):
        own = slice(start, start + _CHUNK)
        is_wanted.take(ids[own] - (first - 1), mode="clip", out=found[own])
    return np.flatnonzero(found)


def coded(values: NDArray[Any] | pd.Series) -> tuple[Rows, NDArray[Any]]:
    """Each value's place among the distinct ones, or -1 if it is missing, and those.

    >>> [each.tolist() for each in coded(np.array(["b", None, "a", "b"]))]
    [[0, -1, 1, 0], ['b', 'a']]
    """
    if len(values) > _FEW or not isinstance(values, np.ndarray):
        codes, distinct = pd.factorize(values)
        return codes, np.asarray(distinct)
    own = values.tolist()
    present = [each for each in dict.fromkeys(own) if each is not None and each == each]
    place = {each: at for at, each in enumerate(present)}
    return np.array([place.get(each, -1) for each in own], np.intp), np.array(present, values.dtype)
