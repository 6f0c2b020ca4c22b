"""Finding keys among others. For one payment, pandas takes longer to start than to search."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from strategies.arrays import Keys, Mask, Rows

_FEW = 200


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
