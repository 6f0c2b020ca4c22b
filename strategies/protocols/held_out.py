"""The protocols that score a model on a test set after each batch: Shahin's and Leite's."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from strategies.dataset import Dataset, stratified
from strategies.days import DAY, HOUR, day_start
from strategies.labels import UNKNOWN
from strategies.protocols.base import LARGEST, Protocol
from strategies.protocols.run import Run
from strategies.protocols.simulation import Progress, Simulation
from strategies.protocols.split import Split
from strategies.strategy import Strategy

#: A fixed pool has no days, so settings "a day" are taken to mean for this many reviews.
_NOMINAL_BUDGET = 100
#: A strategy with no batch of its own would spend a day's budget on the first hour's rows.
_LEITES_BATCH = 100


class HeldOut(Protocol):
    """Single transactions are reviewed, and no label comes by delay."""

    @abstractmethod
    def split(self, data: Dataset, test: Dataset | None = None) -> Split: ...

    @abstractmethod
    def _turns(self, simulation: Simulation, progress: Progress) -> Iterator[tuple[int, int, int]]:
        """Set up the seed set, then give each round's clock, budget and limit.

        The last turn has a limit of 0: it only trains on the last batch.
        """

    def full_data(
        self, data: Dataset, strategy: Strategy, *, test: Dataset | None = None
    ) -> dict[str, float]:
        """The test measures of the strategy's model when every reviewable row has its label."""
        data.profiles(strategy.features)
        split = self.split(data, test)
        simulation = self._start(split.train, strategy, by_card=False)
        clock = int(split.train.transactions.time[-1])
        simulation.seed_labels(np.arange(len(split.train)), clock)
        pool = simulation.pool_so_far(clock)
        model = simulation.round(pool, budget=_NOMINAL_BUDGET, limit=0).model
        return split.measures(split.scores(model, pool))

    def _run(
        self, data: Dataset, strategy: Strategy, test: Dataset | None, progress: Progress
    ) -> Run:
        # Computed before the split, both parts' profiles rest on the whole history.
        data.profiles(strategy.features)
        split = self.split(data, test)
        simulation = self._start(split.train, strategy, by_card=False)
        curve = []
        for clock, budget, limit in self._turns(simulation, progress):
            pool = simulation.pool_so_far(clock)
            result = simulation.round(pool, budget=budget, limit=limit)
            scores = split.scores(simulation.model, pool)
            curve.append(
                {
                    "reviews": len(simulation.reviews),
                    "labels": np.count_nonzero(pool.labels.feedback != UNKNOWN),
                    "frauds_found": sum(review.hit for review in simulation.reviews),
                    **split.measures(scores),
                }
            )
            if not simulation.review(pool, result):
                break
        return simulation.finish(self, curve=pd.DataFrame(curve), test_scores=split.table(scores))


class FixedPool(HeldOut, kind="pool"):
    """A fixed pool, labelled in batches until it has `budget` labels, the seed set among them."""

    budget: int = Field(1000, ge=1, le=LARGEST)
    #: The stratified share that is set apart when no test set is given.
    test_share: float = Field(0.2, gt=0, lt=1)
    #: The frauds in the seed set. If this is left out, the seed set is stratified.
    initial_frauds: int | None = Field(None, ge=0)

    def split(self, data: Dataset, test: Dataset | None = None) -> Split:
        if test is not None:
            return Split.apart(data, test)
        count = math.ceil(self.test_share * len(data))
        frauds = round(self.test_share * int(data.fraud.sum()))
        held = stratified(data.fraud, count, np.random.default_rng([self.seed, 0, 1]), frauds)
        return Split.within(data, np.flatnonzero(~held), np.flatnonzero(held))

    def _turns(self, simulation: Simulation, progress: Progress) -> Iterator[tuple[int, int, int]]:
        clock, rng = int(simulation.table.time[-1]), np.random.default_rng([self.seed, 0, 2])
        seeds = stratified(simulation.data.fraud, self.initial_labels, rng, self.initial_frauds)
        simulation.seed_labels(np.flatnonzero(seeds), clock)
        wanted = self.budget - self.initial_labels
        while True:
            done = len(simulation.reviews)
            progress(done / max(wanted, 1))
            # The clock creeps on so that the order of the reviews can be told from their times.
            yield clock + done, _NOMINAL_BUDGET, wanted - done

    @model_validator(mode="after")
    def _seed_set_fits(self) -> Self:
        if self.initial_labels > self.budget:
            raise ValueError(
                f"the budget of {self.budget} counts the {self.initial_labels} initial labels too; "
                "raise it"
            )
        if (self.initial_frauds or 0) > self.initial_labels:
            raise ValueError("there are more initial frauds than initial labels; lower them")
        return self


class ColdStart(HeldOut, kind="cold-start"):
    """The pool grows while analysts review `budget` transactions a day, for `days` days.

    As in Leite's folds (section 4.2), the test period is the second half of the first 4 × `days`
    days. A shorter file is halved, and reviews end with its first half.
    """

    budget: int = Field(1000, ge=1, le=LARGEST)
    days: int = Field(7, ge=1, le=36_500)
    #: How long the pool grows before the first batch.
    wait_hours: float = Field(1, ge=0, le=LARGEST)

    def split(self, data: Dataset, test: Dataset | None = None) -> Split:
        time = data.transactions.time
        start, period = int(time[0]), self.days * DAY
        if test is not None:
            return Split.apart(data[time < start + period], test)
        span = min(int(time[-1]) + 1 - start, 4 * period)
        train = time < start + min(period, span // 2)
        later = (time >= start + span // 2) & (time < start + span)
        if not later.any():
            later = ~train
        return Split.within(data, np.flatnonzero(train), np.flatnonzero(later))

    def _turns(self, simulation: Simulation, progress: Progress) -> Iterator[tuple[int, int, int]]:
        self._seed_leading_rows(simulation)
        time = simulation.table.time
        start, end = int(time[0]), int(time[-1])
        gathered = min(start + round(self.wait_hours * HOUR), end)
        clock = max(gathered, int(time[max(self.initial_labels - 1, 0)]))
        batch = self.batch or simulation.strategy.batch or _LEITES_BATCH
        spent: Counter[int] = Counter()
        while clock <= end and not simulation.seen.all():
            today, done = simulation.day_of(clock), len(simulation.reviews)
            if spent[today] == self.budget:
                clock = day_start(today + 1, simulation.zone)
            elif simulation.seen[: simulation.arrived(clock)].all():
                clock = int(time[simulation.arrived(clock)])
            else:
                yield clock, self.budget, min(batch, self.budget - spent[today])
                reviews = len(simulation.reviews) - done
                spent[today] += reviews
                clock += reviews * DAY // self.budget
                progress(min((clock - start) / max(end - start, 1), 1.0))
        yield max(clock, end), self.budget, 0
