"""What cardholders do themselves, including what a careless detector takes for fraud."""

import numpy as np

from strategies.generator.merchants import WEB
from strategies.generator.world import DAY, FAVOURITES, HOUR, MINUTE, Payments, World, runs


def everyday(world: World, count: int, rng: np.random.Generator) -> Payments:
    """Mostly at a favourite shop, at the holder's usual hour and price."""
    cards = world.cards(count, rng)
    favourite = world.favourites[cards, (FAVOURITES * rng.random(count) ** 2).astype(int)]
    elsewhere = world.merchants.draw(world.markets(cards, rng), rng)
    shops = np.where(rng.random(count) < 0.82, favourite, elsewhere)
    seconds = world.usual_seconds(cards, rng)
    return world.pay(cards, shops, seconds, world.prices(cards, shops, rng), rng)


def travel(world: World, count: int, rng: np.random.Generator) -> Payments:
    """A few days of new shops in another country, where the stripe is used more."""
    holders = world.cards(count, rng)
    abroad = (world.home[holders] + rng.integers(1, WEB, count)) % WEB
    trip, seconds = runs(rng.uniform(0, DAY, count), 7, 12 * HOUR, rng)
    cards = holders[trip]
    shops = world.merchants.draw(abroad[trip], rng)
    seconds = seconds // DAY * DAY + world.usual_seconds(cards, rng)
    amounts = 1.4 * world.prices(cards, shops, rng)
    return world.pay(cards, shops, seconds, amounts, rng, swiped=0.2)


def big_purchase(world: World, count: int, rng: np.random.Generator) -> Payments:
    """One payment far above the card's habit."""
    cards = world.cards(count, rng)
    dear = ("electronics", "home", "jewellery", "travel")
    shops = world.merchants.draw(world.markets(cards, rng), rng, dear)
    amounts = rng.uniform(2, 6, count) * world.prices(cards, shops, rng)
    return world.pay(cards, shops, world.usual_seconds(cards, rng), amounts, rng)


def shopping_burst(world: World, count: int, rng: np.random.Generator) -> Payments:
    """Several new shops within an hour or two."""
    holders = world.cards(count, rng)
    outing, seconds = runs(world.usual_seconds(holders, rng), 4, 25 * MINUTE, rng)
    cards = holders[outing]
    shops = world.merchants.draw(world.markets(holders, rng)[outing], rng, ("clothing", "home"))
    return world.pay(cards, shops, seconds, world.prices(cards, shops, rng), rng)


def small_top_ups(world: World, count: int, rng: np.random.Generator) -> Payments:
    """Small payments minutes apart at one web shop, as in a game."""
    holders = world.cards(count, rng)
    sites = world.merchants.draw(np.full(count, WEB), rng, ("digital",))
    sitting, seconds = runs(world.usual_seconds(holders, rng) + 3 * HOUR, 3, 9 * MINUTE, rng)
    amounts = rng.lognormal(1, 0.7, len(sitting))
    return world.pay(holders[sitting], sites[sitting], seconds, amounts, rng)


#: How many of each begin on a day, for each of the day's transactions.
LOOKALIKES = {travel: 0.004, big_purchase: 0.008, shopping_burst: 0.006, small_top_ups: 0.002}
