"""The settings that all protocols share."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from strategies.dataset import Dataset
from strategies.errors import InputError
from strategies.parts import Choice
from strategies.protocols.labelers import Labeler
from strategies.protocols.run import Run
from strategies.protocols.simulation import Progress, Simulation
from strategies.strategy import Strategy

#: Keeps counts and times well inside 64-bit integers.
LARGEST = 10**9


class Protocol(Choice, family="protocol"):
    #: Cards a round, in place of the strategy's own.
    batch: int | None = Field(None, ge=1, le=LARGEST)
    seed: int = Field(0, ge=0)
    #: The size of a seed set, whose true labels are known before the first round.
    initial_labels: int = Field(0, ge=0)
    labelers: tuple[Labeler, ...] = Field((Labeler(),), min_length=1)

    def run(
        self,
        data: Dataset,
        strategy: Strategy,
        *,
        test: Dataset | None = None,
        progress: Progress | None = None,
    ) -> Run:
        if not data.labelled.any():
            raise InputError(
                "A simulation needs true labels, and no transaction has one. "
                "Name the column that holds them as the role label."
            )
        strategy.check(data.transactions)
        return self._run(data, strategy, test, progress or (lambda share: None))

    @abstractmethod
    def _run(
        self, data: Dataset, strategy: Strategy, test: Dataset | None, progress: Progress
    ) -> Run: ...

    def _start(self, data: Dataset, strategy: Strategy, *, by_card: bool) -> Simulation:
        if self.initial_labels > len(data):
            raise InputError(
                f"A seed set of {self.initial_labels:,} labels needs more than the "
                f"{len(data):,} transactions there are to review. Ask for fewer initial labels."
            )
        return Simulation(
            data, strategy, self.labelers, seed=self.seed, batch=self.batch, by_card=by_card
        )

    def _seed_leading_rows(self, simulation: Simulation) -> None:
        """Where time runs, only the earliest rows can be known without seeing the future."""
        if self.initial_labels:
            known_at = int(simulation.table.time[self.initial_labels - 1])
            simulation.seed_labels(np.arange(self.initial_labels), known_at)

    def _refuse_test(self, test: Dataset | None) -> None:
        if test is not None:
            raise InputError(f"The {self.kind} protocol has no test set. Use pool or cold-start.")
