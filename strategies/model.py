"""What a round learns: something that gives risks, explains them and is stored as data."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from strategies import storage
from strategies.arrays import Floats, Rows
from strategies.catalog import load_parts
from strategies.dataset import Dataset
from strategies.errors import InputError
from strategies.features import Features
from strategies.labels import Labels
from strategies.pool import Pool


class Model(ABC):
    """A subclass names itself, `class Mine(Model, kind="mine")`, so that its bytes can find it."""

    kind: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Model"]]] = {}

    #: The features whose profiles a pool must offer to this model.
    features: Features

    def __init_subclass__(cls, *, kind: str) -> None:
        cls.kind, cls._kinds[kind] = kind, cls

    @abstractmethod
    def risk(self, pool: Pool, rows: Rows) -> Floats:
        """Each row's chance of being a fraud, from 0 to 1."""

    @abstractmethod
    def explain(self, pool: Pool, rows: Rows) -> list[list[str]]:
        """For each row, the few facts that raised its risk most."""

    def score(
        self,
        frame: pd.DataFrame,
        *,
        history: pd.DataFrame | None = None,
        delay: int = 7,
        columns: Mapping[str, str] | None = None,
        zone: str = "UTC",
    ) -> pd.Series:
        """Each row's risk, under the frame's index. Frames are read as `Dataset.from_frame` does.

        `history` holds earlier transactions for the profiles. Only its labels count as known.
        `delay` is that of the desk or the run that trained the model.
        """
        earlier = frame[:0] if history is None else history
        whole = pd.concat([earlier, frame], ignore_index=True)
        data = Dataset.from_frame(whole, columns=columns, zone=zone)
        table, place = data.transactions, data.transactions.id - len(earlier)
        labels, known = Labels.unknown(len(data)), data.labelled & (place < 0)
        labels.delayed[known], labels.delayed_at[known] = data.fraud[known], table.time[known]
        rows, risk = np.flatnonzero(place >= 0), np.empty(len(frame))
        if len(rows):
            profiles = partial(self.features.profile, table)
            clock, today = int(table.time[-1]), int(table.day[-1])
            pool = Pool(table, labels, profiles, rows, clock, today, delay)
            risk[place[rows]] = self.risk(pool, rows)
        return pd.Series(risk, frame.index, name="risk")

    @property
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """What it was trained on and with: `labels`, `frauds` and `learner`."""

    @property
    def storable(self) -> bool:
        return True

    @abstractmethod
    def to_data(self) -> dict[str, Any]:
        """Everything that `from_data` needs, in the forms that `strategies.storage` takes."""

    @classmethod
    @abstractmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self: ...

    def to_bytes(self) -> bytes:
        return storage.to_bytes({"kind": self.kind, "model": self.to_data()})

    @classmethod
    def from_bytes(cls, stored: bytes | memoryview) -> "Model":
        load_parts()
        data = storage.from_bytes(stored)
        kind = data.get("kind")
        if kind not in cls._kinds:
            raise InputError(f"The stored model is of the unknown kind {kind!r}; train a new one.")
        return cls._kinds[kind].from_data(data["model"])
