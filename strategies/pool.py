"""Everything that a round may know."""

from collections.abc import Callable
from dataclasses import dataclass

from strategies.arrays import Matrix, Rows
from strategies.labels import Labels
from strategies.transactions import Transactions


@dataclass(frozen=True, eq=False)
class Pool:
    """The window of transactions and labels as it stands at the clock.

    The simulator cuts it from a file and the desk reads it from Postgres. Neither puts in anything
    later than the clock, so no part of a strategy can see the future.
    """

    transactions: Transactions
    labels: Labels
    #: Looks up the label-free features of some rows. They were computed once, from a history
    #: that may begin before the window.
    profiles: Callable[[Rows], Matrix]
    #: The rows that may raise an alert, in ascending order.
    candidates: Rows
    clock: int
    today: int
    #: The days after which every label is known, or None if only reviews bring labels.
    delay: int | None
