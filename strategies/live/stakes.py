"""What a review stands to gain if its payment is a fraud.

The payment itself is lost already. A review saves what the card is yet to lose, and that is larger
after a large payment, above all one far beyond the card's habit. It shrinks as the payment ages.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from strategies.arrays import Floats, Matrix, Rows, Times
from strategies.days import DAY, HOUR
from strategies.features import Features
from strategies.policies.base import Aim
from strategies.pool import Pool
from strategies.recommended.currencies import Rates, evenly
from strategies.recommended.features import Relative
from strategies.recommended.habits import over_usual
from strategies.recommended.norms import depth, tail

#: The power of the amount's size. It is below 1, since a large factor picks out the small risks
#: that are most overrated.
_POWERS = {"cards": 0.2, "money": 0.9}
_LARGEST_SIZE = 10
_OVER_USUAL = "card_over_usual"
#: Three times the card's usual amount is common in one stream and alarming in another, so such a
#: ratio counts by the square root of its rarity, between these depths: 1 in 55 and 1 in 665.
_UNUSUAL, _EXTREME = 2.0, 4.5
#: The latest payments that tell how rare a ratio is.
_SAMPLE = 10_000
#: Below this risk no stake makes a payment urgent, so its card's history is not read.
_NEGLIGIBLE = 0.002
#: Half of the money to come has gone after this long.
_MONEY_GONE = DAY
#: Aimed at cards, a stake has half of its power after this long.
_PRESSING = 3 * HOUR
#: A payment that nothing follows is less likely the start of a spree: its risk falls by up to this
#: share, and by half of it after this long.
_COOLING, _COOLED = 0.2, 3 * HOUR


@dataclass(frozen=True, eq=False)
class Stakes:
    """Holds all that it knows of the whole stream, so a card's own history is enough to use it."""

    aim: Aim
    rates: Rates
    #: The median payment.
    usual: float
    #: The `tail` of the amounts over their cards' usual ones.
    ratios: Floats
    #: The day of the pool that all this is from, and its length.
    day: int
    payments: int

    @classmethod
    def fit(cls, aim: Aim, pool: Pool) -> Self:
        table = pool.transactions
        rates, rows = Rates.fit(table), evenly(table)
        amounts = table.amount[rows] * rates.of(table.currency[rows])
        spent = amounts[amounts > 0]
        usual = float(np.median(spent)) if len(spent) else 1.0
        latest = np.arange(max(len(table) - _SAMPLE, 0), len(table) if aim in _POWERS else 0)
        return cls(aim, rates, usual, tail(over_usual(table, latest)), pool.today, len(table))

    def holds_for(self, pool: Pool) -> bool:
        """Until the day ends, or the data grows by half."""
        return self.day == pool.today and len(pool.transactions) <= 1.5 * self.payments

    def priority(
        self, pool: Pool, rows: Rows, risk: Floats, age: Times, profiled: Features | None = None
    ) -> Floats:
        """g / (1 + g), where g is the risk times the stake, which is 1 for a usual payment."""
        risky, risk = risk >= _NEGLIGIBLE, risk * (1 - _COOLING * age / (age + _COOLED))
        if self.aim == "risk":
            return risk
        table = pool.transactions
        size = np.maximum(table.amount[rows] * self.rates.of(table.currency[rows]), 0) / self.usual
        if self.aim == "amount":
            gain = risk * size
        else:
            rarity = np.zeros(len(rows))
            rarity[risky] = depth(_over_usual(pool, rows[risky], profiled), self.ratios)
            beyond_habit = np.exp((np.clip(rarity, _UNUSUAL, _EXTREME) - _UNUSUAL) / 2)
            to_come = np.minimum(size / (1 + age / _MONEY_GONE), _LARGEST_SIZE)
            stake = ((1 + to_come) / 2) ** _POWERS[self.aim] * beyond_habit
            # Aimed at cards, money decides what cannot wait, and risk alone decides the rest.
            gain = risk * (
                stake ** (_PRESSING / (age + _PRESSING)) if self.aim == "cards" else stake
            )
        return gain / (1 + gain)

    def to_data(self) -> dict[str, Any]:
        return {**vars(self), "rates": vars(self.rates)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        return cls(**{**data, "rates": Rates(**data["rates"])})


def _over_usual(pool: Pool, rows: Rows, profiled: Features | None) -> Matrix:
    """A profile that has it spares a pass over the whole window."""
    if isinstance(profiled, Relative):
        names = [column.name for column in profiled.profile_columns(pool.transactions)]
        if _OVER_USUAL in names:
            return pool.profiles(rows)[:, names.index(_OVER_USUAL)]
    return over_usual(pool.transactions, rows)
