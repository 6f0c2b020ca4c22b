"""Ordinal and frequency encoding."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from strategies.arrays import Keys, Matrix
from strategies.features.columns import Column
from strategies.features.words import percent
from strategies.lookup import Places
from strategies.transactions import MISSING

#: A value that fewer transactions than this share have is called rare.
_RARE = 0.05


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The values of one category, commonest first. An unseen one ranks last, with a share of 0."""

    keys: Keys
    shares: Matrix

    @classmethod
    def fit(cls, keys: Keys) -> Self:
        codes, seen = pd.factorize(keys[keys != MISSING])
        counts = np.bincount(codes)
        order = np.argsort(-counts, kind="stable")
        return cls(seen[order], (counts[order] / len(keys)).astype(np.float32))

    def encode(self, keys: Keys, encoding: str) -> Matrix:
        return self.encode_all(keys, [encoding])[0]

    def encode_all(self, keys: Keys, encodings: Iterable[str]) -> list[Matrix]:
        places = self._places.of(keys)
        return [self._tables[encoding][places] for encoding in encodings]

    def column(self, name: str, encoding: str) -> Column:
        def say(value: float) -> str | None:
            share = value if encoding == "frequency" else np.append(self.shares, 0)[int(value)]
            if not share:
                return f"{name} is new or very rare"
            rare = f"{name} is rare ({percent(float(share))} of all payments)"
            return rare if share < _RARE else None

        return Column(f"{name}_{encoding}", say, f"column {name}", absent=f"{name} is missing")

    @cached_property
    def _places(self) -> Places:
        return Places(np.append(self.keys, MISSING))

    @cached_property
    def _tables(self) -> dict[str, Matrix]:
        """By place among the keys. A missing value is next to last, and an unseen one is at -1."""
        ranks = np.arange(len(self.keys))
        return {
            "ordinal": np.append(ranks, [np.nan, len(ranks)]).astype(np.float32),
            "frequency": np.append(self.shares, [np.nan, 0]).astype(np.float32),
        }
