"""Cardholders and their habits."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats, Rows
from strategies.generator.merchants import COUNTRY_SHARES, WEB, Merchants

#: The generator counts in seconds.
MINUTE, HOUR, DAY = 60, 3600, 86400
CHANNELS = ("chip", "contactless", "swipe", "online")
CHIP, CONTACTLESS, SWIPE, ONLINE = range(len(CHANNELS))
CONTACTLESS_LIMIT = 100
FAVOURITES = 8
#: Payment processors keep numbers that start like this for tests.
TEST_PREFIX = 400_000

Payments: TypeAlias = NDArray[np.void]
#: By scenario, the payments that follow from what begins on one day. Seconds count from its start.
Episodes: TypeAlias = dict[str, Payments]
PAYMENT = np.dtype(
    [
        ("second", np.int64),
        ("card", np.intp),
        ("merchant", np.intp),
        ("amount", np.float64),
        ("channel", np.int8),
        ("fraud", np.bool_),
        ("scenario", np.int8),
    ]
)


class World:
    """The merchants, and columns with one entry per card."""

    def __init__(self, per_day: int, rng: np.random.Generator) -> None:
        self.merchants = Merchants(max(40, per_day // 6), rng)
        count = max(40, per_day * 5 // 4)
        self.number = card_numbers(count, rng)
        self.home = rng.choice(WEB, count, p=COUNTRY_SHARES)
        self.wealth = rng.lognormal(0, 0.45, count)
        self.credit_limit = 500 * np.ceil(6 * self.wealth * rng.lognormal(0, 0.35, count))
        self.usual_hour = rng.normal(14.5, 2.5, count)
        self.web_share = rng.beta(1.5, 4, count)
        activity = rng.gamma(2.5, size=count)
        self._activity = activity / activity.sum()
        cards = np.repeat(np.arange(count), FAVOURITES)
        self.favourites = self.merchants.draw(self.markets(cards, rng), rng).reshape(count, -1)

    def cards(self, count: int, rng: np.random.Generator) -> Rows:
        """Cards drawn by how much they are used, which is also how exposed they are."""
        return rng.choice(len(self.number), count, p=self._activity)

    def markets(self, cards: Rows, rng: np.random.Generator) -> Rows:
        return np.where(rng.random(len(cards)) < self.web_share[cards], WEB, self.home[cards])

    def usual_seconds(self, cards: Rows, rng: np.random.Generator) -> Floats:
        """Times of day around each holder's own hour, and now and then at any hour."""
        hours = rng.normal(self.usual_hour[cards], 3) % 24
        return HOUR * np.where(rng.random(len(cards)) < 0.04, rng.uniform(0, 24, len(cards)), hours)

    def prices(self, cards: Rows, merchants: Rows, rng: np.random.Generator) -> Floats:
        return self.merchants.price[merchants] * rng.lognormal(np.log(self.wealth[cards]), 0.55)

    def change_habits(self, rng: np.random.Generator) -> None:
        """One day's drift: one card in thirty finds a new favourite, and the web gains ground."""
        self.web_share += 0.001 * (1 - self.web_share)
        cards = np.flatnonzero(rng.random(len(self.number)) < 1 / 30)
        slots = rng.integers(FAVOURITES, size=len(cards))
        self.favourites[cards, slots] = self.merchants.draw(self.markets(cards, rng), rng)

    def pay(
        self,
        cards: Rows,
        merchants: Rows,
        seconds: NDArray[Any],
        amounts: Floats,
        rng: np.random.Generator,
        *,
        fraud: bool = False,
        swiped: float = 0.05,
    ) -> Payments:
        """Every payment is made here, so rounding and channels cannot give a fraud away."""
        payments = np.zeros(len(cards), PAYMENT)
        payments["second"], payments["card"], payments["merchant"] = seconds, cards, merchants
        payments["amount"] = np.clip(amounts, 0.5, self.credit_limit[cards] * 0.9).round(2)
        payments["fraud"] = fraud
        tapped = (amounts <= CONTACTLESS_LIMIT) & (rng.random(len(cards)) < 0.65)
        payments["channel"] = np.select(
            [self.merchants.online[merchants], rng.random(len(cards)) < swiped, tapped],
            [ONLINE, SWIPE, CONTACTLESS],
            CHIP,
        )
        return payments


def card_numbers(count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Distinct 16-digit test numbers that pass the Luhn check."""
    bodies = TEST_PREFIX * 10**9 + rng.choice(10**9, count, replace=False)
    total = np.zeros(count, np.int64)
    for place in range(15):
        term = bodies // 10**place % 10 * (2 - place % 2)
        total += term // 10 + term % 10
    return bodies * 10 + -total % 10


def runs(
    starts: Floats, mean_length: float, mean_gap: float, rng: np.random.Generator
) -> tuple[Rows, Floats]:
    """A run of payments from each start: which run each belongs to, and its second."""
    lengths = 1 + rng.poisson(mean_length - 1, len(starts))
    run = np.repeat(np.arange(len(starts)), lengths)
    elapsed = np.cumsum(rng.exponential(mean_gap, len(run)))
    first = np.cumsum(lengths) - lengths
    return run, starts[run] + elapsed - elapsed[first[run]]
