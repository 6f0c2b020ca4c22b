"""One investigator at a steady pace: the setting of Soemers et al."""

from pydantic import Field

from strategies.dataset import Dataset
from strategies.days import DAY, SECOND
from strategies.protocols.base import LARGEST, Protocol
from strategies.protocols.run import Run
from strategies.protocols.simulation import Progress
from strategies.strategy import Strategy


class Stream(Protocol, kind="stream"):
    """Every `review_seconds`, one of the transactions that have arrived so far is reviewed.

    A `batch` above 1 picks that many at once, and then waits as long as they take.
    """

    review_seconds: float = Field(800, ge=0.001, le=LARGEST)

    def _run(
        self, data: Dataset, strategy: Strategy, test: Dataset | None, progress: Progress
    ) -> Run:
        self._refuse_test(test)
        simulation = self._start(data, strategy, by_card=False)
        simulation.batch = self.batch or 1
        self._seed_leading_rows(simulation)
        times, step = data.transactions.time, round(self.review_seconds * SECOND)
        start, end = int(times[max(self.initial_labels - 1, 0)]), int(times[-1])
        clock = start + step
        while clock <= end:
            pool = simulation.pool_so_far(clock)
            if not len(pool.candidates):
                if len(pool.transactions) == len(data):
                    break
                idle = int(times[len(pool.transactions)]) - clock
                clock += -(-idle // step) * step
                continue
            result = simulation.round(pool, budget=max(DAY // step, 1), limit=simulation.batch)
            if result.settled:
                break
            clock += step * len(simulation.review(pool, result))
            progress(min((clock - start) / (end - start), 1.0))
        return simulation.finish(self)
