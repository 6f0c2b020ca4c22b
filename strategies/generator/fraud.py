"""Five kinds of fraud, and the tactics that make them drift."""

import numpy as np

from strategies.arrays import Floats
from strategies.generator.merchants import WEB
from strategies.generator.world import DAY, HOUR, MINUTE, Episodes, Payments, World, runs

#: Fraudsters change their tactics this often.
SEASON_DAYS = 18
_RESALEABLE = ("clothing", "electronics", "gift cards", "jewellery", "travel", "home", "fuel")


class Tactics:
    """What fraudsters prefer for one season."""

    def __init__(self, world: World, rng: np.random.Generator) -> None:
        self.mix = rng.dirichlet(np.full(len(FRAUDS), 3.0))
        self.goods = tuple(rng.choice(_RESALEABLE, 3, replace=False))
        self.greed = rng.lognormal(0.6, 0.3)
        self.hour = rng.uniform(0, 24)
        few = 2 + len(world.merchants) // 250
        self.breached = rng.choice(len(world.merchants), few)
        self.outlets = rng.choice(np.flatnonzero(~world.merchants.online), few)
        self.lax_sites = rng.choice(np.flatnonzero(world.merchants.online), few)

    def starts(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.normal(self.hour, 5, count) % 24 * HOUR


def card_testing(world: World, tactics: Tactics, count: int, rng: np.random.Generator) -> Payments:
    """Tiny payments at a lax web shop to see if the number works, then one real purchase."""
    victims, starts = world.cards(count, rng), tactics.starts(count, rng)
    attack, seconds = runs(starts, 3, 3 * MINUTE, rng)
    sites = rng.choice(tactics.lax_sites, count)[attack]
    tiny = rng.lognormal(0.6, 0.6, len(attack))
    shops = world.merchants.draw(np.full(count, WEB), rng, tactics.goods)
    later = starts + HOUR + rng.exponential(14 * HOUR, count)
    amounts = tactics.greed * world.prices(victims, shops, rng)
    tests = world.pay(victims[attack], sites, seconds, tiny, rng, fraud=True)
    return np.append(tests, world.pay(victims, shops, later, amounts, rng, fraud=True))


def stolen_card(world: World, tactics: Tactics, count: int, rng: np.random.Generator) -> Payments:
    """A spree in the shops near home, before the holder misses the card."""
    victims = world.cards(count, rng)
    theft, seconds = runs(rng.uniform(9, 22, count) * HOUR, 5, 14 * MINUTE, rng)
    cards = victims[theft]
    shops = world.merchants.draw(world.home[cards], rng, tactics.goods)
    amounts = tactics.greed * world.prices(cards, shops, rng)
    return world.pay(cards, shops, seconds, amounts, rng, fraud=True, swiped=0.15)


def account_takeover(
    world: World, tactics: Tactics, count: int, rng: np.random.Generator
) -> Payments:
    """Large web orders over a day or two, sized to the credit limit."""
    victims = world.cards(count, rng)
    takeover, seconds = runs(tactics.starts(count, rng), 3.5, 9 * HOUR, rng)
    cards = victims[takeover]
    shops = world.merchants.draw(np.full(len(cards), WEB), rng, tactics.goods)
    amounts = tactics.greed * world.credit_limit[cards] * rng.lognormal(-3, 0.6, len(cards))
    return world.pay(cards, shops, seconds, amounts, rng, fraud=True)


def skimming(world: World, tactics: Tactics, count: int, rng: np.random.Generator) -> Payments:
    """A genuine payment at a breached merchant; days later a copy is swiped at a few outlets."""
    victims, breached = world.cards(count, rng), rng.choice(tactics.breached, count)
    visited = world.usual_seconds(victims, rng)
    visits = world.pay(victims, breached, visited, world.prices(victims, breached, rng), rng)
    starts = rng.integers(2, 7, count) * DAY + tactics.starts(count, rng)
    copy, seconds = runs(starts, 3, 10 * HOUR, rng)
    outlets = rng.choice(tactics.outlets, len(copy))
    amounts = tactics.greed * rng.lognormal(3.9, 0.6, len(copy))
    copies = world.pay(victims[copy], outlets, seconds, amounts, rng, fraud=True, swiped=0.7)
    return np.append(visits, copies)


def low_and_slow(world: World, tactics: Tactics, count: int, rng: np.random.Generator) -> Payments:
    """A modest charge from the same web shop every few days, meant to pass unnoticed."""
    victims, sites = world.cards(count, rng), rng.choice(tactics.lax_sites, count)
    leech, seconds = runs(tactics.starts(count, rng), 4, 2.5 * DAY, rng)
    amounts = rng.lognormal(3, 0.5, count)[leech] * rng.lognormal(0, 0.1, len(leech))
    return world.pay(victims[leech], sites[leech], seconds, amounts, rng, fraud=True)


#: The mean count of fraudulent payments in one attack of each kind.
FRAUDS = {card_testing: 4, stolen_card: 5, account_takeover: 3.5, skimming: 3, low_and_slow: 4}


class Gangs:
    """Fraudsters who change their tactics each season, whether or not they are caught."""

    def __init__(self, world: World, frauds_a_day: float, rng: np.random.Generator) -> None:
        self.world, self.frauds_a_day, self.rng = world, frauds_a_day, rng
        self.tactics = Tactics(world, rng)

    def attacks(self, day: int) -> Episodes:
        world, rng = self.world, self.rng
        if day > 0 and day % SEASON_DAYS == 0:
            self.tactics = Tactics(world, rng)
        episodes = {}
        for (attack, size), share in zip(FRAUDS.items(), self.tactics.mix, strict=True):
            count = rng.poisson(self.frauds_a_day * share / size)
            episodes[attack.__name__] = attack(world, self.tactics, count, rng)
        return episodes
