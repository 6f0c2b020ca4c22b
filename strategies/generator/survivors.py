"""Fraudsters who stay until they are caught, so that those left are the ones a detector misses.

Soemers et al., *Adapting to Concept Drift in Credit Card Transaction Data Streams Using Contextual
Bandits and Decision Trees*, section 7.
"""

from collections.abc import Collection

import numpy as np

from strategies.arrays import Rows
from strategies.generator.merchants import WEB
from strategies.generator.world import HOUR, Episodes, World, card_numbers

_SHOPS = 3


class Survivors:
    """Each has one card and fixed ways, drawn at random, and pays about once a day."""

    def __init__(self, world: World, count: int, rng: np.random.Generator) -> None:
        self.world, self.rng = world, rng
        self.card = np.zeros(count, np.intp)
        self.shops = np.zeros((count, _SHOPS), np.intp)
        self.greed = np.zeros(count)
        self.hour = np.zeros(count)
        self._recruit(np.arange(count))

    def attacks(self, day: int) -> Episodes:
        world, rng = self.world, self.rng
        who = np.repeat(np.arange(len(self.card)), rng.poisson(1, len(self.card)))
        cards, shops = self.card[who], self.shops[who, rng.integers(_SHOPS, size=len(who))]
        seconds = rng.normal(self.hour[who], 2) % 24 * HOUR
        amounts = self.greed[who] * world.prices(cards, shops, rng)
        return {"adaptive": world.pay(cards, shops, seconds, amounts, rng, fraud=True)}

    def ban(self, numbers: Collection[str]) -> None:
        """The holders of these cards get new numbers, and new fraudsters replace those caught."""
        banned = np.flatnonzero(np.isin(self.world.number, [int(number) for number in numbers]))
        self.world.number[banned] = card_numbers(len(banned), self.rng)
        self._recruit(np.flatnonzero(np.isin(self.card, banned)))

    def _recruit(self, places: Rows) -> None:
        world, rng, count = self.world, self.rng, len(places)
        self.card[places] = world.cards(count, rng)
        # At home, anywhere or on the web, in equal parts.
        reach, anywhere = rng.integers(3, size=count), rng.integers(WEB, size=count)
        markets = np.select(
            [reach == 0, reach == 1], [world.home[self.card[places]], anywhere], WEB
        )
        shops = world.merchants.draw(np.repeat(markets, _SHOPS), rng)
        self.shops[places] = shops.reshape(count, _SHOPS)
        self.greed[places] = rng.lognormal(1, 1, count)
        self.hour[places] = rng.uniform(0, 24, count)
