"""Plays the simulated world forward, one day at a time."""

from collections.abc import Iterator
from datetime import date
from itertools import count, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from strategies.days import to_day
from strategies.errors import InputError
from strategies.generator.fraud import FRAUDS, SEASON_DAYS, Tactics
from strategies.generator.genuine import LOOKALIKES, everyday
from strategies.generator.merchants import CATEGORIES, COUNTRIES
from strategies.generator.world import CHANNELS, DAY, PAYMENT, Payments, World

START = date(2025, 1, 1)
MAX_PER_DAY = 5_000_000
SCENARIOS = [scenario.__name__ for scenario in (everyday, *LOOKALIKES, *FRAUDS)]
#: Trips and attacks begin this long before the first day, so that it is like any other.
_LEAD_DAYS = 14


def generate(
    days: int = 30,
    per_day: int = 2000,
    seed: int = 0,
    start: date = START,
    fraud_rate: float = 0.01,
    *,
    scenarios: bool = False,
) -> pd.DataFrame:
    """Simulate exactly `per_day` transactions a day, in order of time.

    `fraud_rate` is the expected share of frauds. `scenarios` adds a column that names what made
    each row; it gives the label away, so it is for analysis only. More `days` never change the
    earlier ones.

    >>> generate(days=2, per_day=30).shape
    (60, 10)
    """
    frames = generate_days(days, per_day, seed, start, fraud_rate, scenarios=scenarios)
    return pd.concat(frames, ignore_index=True)


def generate_days(
    days: int = 30,
    per_day: int = 2000,
    seed: int = 0,
    start: date = START,
    fraud_rate: float = 0.01,
    *,
    scenarios: bool = False,
) -> Iterator[pd.DataFrame]:
    """The rows of `generate`, one frame a day, in memory that does not grow with `days`."""
    _require("number of days", days, 1, (date.max - start).days)
    _require("number of transactions a day", per_day, 1, MAX_PER_DAY)
    _require("seed", seed, 0, 2**63 - 1)
    _require("fraud rate", fraud_rate, 0, 0.5)
    rng = np.random.default_rng(seed)
    world = World(per_day, rng)
    printer = _Printer(world, start, scenarios)
    played = islice(_play(world, per_day, fraud_rate, rng), days)
    return (printer.frame(payments, 1 + day * per_day) for day, payments in enumerate(played))


def _require(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"The {name} cannot be {value}: choose from {least:,} to {most:,}.")


def _play(
    world: World, per_day: int, fraud_rate: float, rng: np.random.Generator
) -> Iterator[Payments]:
    tactics = Tactics(world, rng)
    planned = np.zeros(0, PAYMENT)
    for day in count(-_LEAD_DAYS):
        if day > 0 and day % SEASON_DAYS == 0:
            tactics = Tactics(world, rng)
        world.change_habits(rng)
        begun = _begin_episodes(world, tactics, per_day, fraud_rate, rng)
        begun["second"] += day * DAY
        planned = np.append(planned, begun)
        due = planned["second"] < (day + 1) * DAY
        episodes, planned = planned[due], planned[~due]
        if day >= 0:
            ordinary = everyday(world, max(0, per_day - len(episodes)), rng)
            ordinary["second"] += day * DAY
            # Shuffled, so that the order within a second says nothing about the label.
            today = np.append(episodes, ordinary)
            today = today[rng.permutation(len(today))[:per_day]]
            yield today[np.argsort(today["second"], kind="stable")]


def _begin_episodes(
    world: World, tactics: Tactics, per_day: int, fraud_rate: float, rng: np.random.Generator
) -> Payments:
    """The payments, today's and later, of the trips, outings and attacks that begin today."""
    episodes = [
        begin(world, rng.poisson(rate * per_day), rng) for begin, rate in LOOKALIKES.items()
    ]
    for (attack, size), share in zip(FRAUDS.items(), tactics.mix, strict=True):
        attacks = rng.poisson(fraud_rate * per_day * share / size)
        episodes.append(attack(world, tactics, attacks, rng))
    for scenario, payments in enumerate(episodes, start=1):
        payments["scenario"] = scenario
    return np.concatenate(episodes)


class _Printer:
    """Turns the world's numbers into the columns of a file."""

    def __init__(self, world: World, start: date, scenarios: bool) -> None:
        self.world = world
        self.first_second = to_day(start) * DAY
        self.scenarios = scenarios
        self.merchant_names = pa.array(world.merchants.name)

    def frame(self, payments: Payments, first_reference: int) -> pd.DataFrame:
        cards, shops, merchants = payments["card"], payments["merchant"], self.world.merchants
        serials = pa.array(first_reference + np.arange(len(payments))).cast(pa.string())
        seconds = pa.array(self.first_second + payments["second"], pa.timestamp("s", "UTC"))
        columns = {
            "reference": pc.binary_join_element_wise("T", pc.utf8_lpad(serials, 8, "0"), ""),
            "time": seconds.cast(pa.timestamp("us", "UTC")),
            "card": pa.array(self.world.number[cards]).cast(pa.string()),
            "merchant": self.merchant_names.take(shops),
            "amount": payments["amount"],
            "label": payments["fraud"],
            "country": pc.take(COUNTRIES, merchants.country[shops]),
            "channel": pc.take(CHANNELS, payments["channel"]),
            "category": pc.take([kind.name for kind in CATEGORIES], merchants.category[shops]),
            "credit_limit": self.world.credit_limit[cards],
        }
        if self.scenarios:
            columns["scenario"] = pc.take(SCENARIOS, payments["scenario"])
        return pa.table(columns).to_pandas()
