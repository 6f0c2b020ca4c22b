"""The simulated shops: what they sell, where, and at what price."""

from typing import NamedTuple

import numpy as np

from strategies.arrays import Rows

COUNTRIES = ("GB", "DE", "FR", "ES", "NL", "IT", "PT", "US")
COUNTRY_SHARES = np.array([0.52, 0.13, 0.10, 0.08, 0.05, 0.05, 0.03, 0.04])
#: A market is the shops of one country, or this one, which holds all the web shops.
WEB = len(COUNTRIES)


class Category(NamedTuple):
    name: str
    shop: str
    median_price: float
    street_share: float
    web_share: float


CATEGORIES = (
    Category("groceries", "Grocers", 24, 0.30, 0.07),
    Category("restaurants", "Kitchen", 19, 0.21, 0.09),
    Category("fuel", "Fuel", 44, 0.10, 0),
    Category("transport", "Transit", 7, 0.08, 0.07),
    Category("health", "Pharmacy", 16, 0.07, 0.04),
    Category("clothing", "Outfitters", 52, 0.09, 0.17),
    Category("home", "Hardware", 58, 0.07, 0.11),
    Category("electronics", "Electronics", 130, 0.035, 0.11),
    Category("jewellery", "Jewellers", 170, 0.015, 0.02),
    Category("travel", "Travel", 190, 0.02, 0.08),
    Category("digital", "Media", 4, 0, 0.18),
    Category("gift cards", "Gifts", 45, 0.01, 0.06),
)

_FIRST_WORDS = (
    "Amber Birch Blue Bright Cedar Clover Copper Coral Crown Elm Fern Golden Granite Green Harbour "
    "Hazel Iron Ivy Juniper Lantern Linden Maple Meadow North Oak Old Pebble Silver Slate Willow"
)
_SECOND_WORDS = (
    "Arch Bay Bridge Brook Corner Court Cross Field Gate Grove Hill Lane Mill Park Point Quay "
    "Ridge Row Square Yard"
)
_PLACES = [f"{a} {b}" for a in _FIRST_WORDS.split() for b in _SECOND_WORDS.split()]


class Merchants:
    """Columns with one entry per merchant, in order of market."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        shares = np.append(0.75 * COUNTRY_SHARES, 0.25)
        sizes = np.maximum(3, np.round(count * shares)).astype(int)
        self.market = np.repeat(np.arange(WEB + 1), sizes)
        count = len(self.market)
        self.online = self.market == WEB
        self.country = np.where(self.online, rng.choice(WEB, count, p=COUNTRY_SHARES), self.market)
        self.category = np.where(
            self.online,
            rng.choice(len(CATEGORIES), count, p=[kind.web_share for kind in CATEGORIES]),
            rng.choice(len(CATEGORIES), count, p=[kind.street_share for kind in CATEGORIES]),
        )
        medians = np.array([kind.median_price for kind in CATEGORIES])
        self.price = medians[self.category] * rng.lognormal(0, 0.3, count)
        self.popularity = rng.lognormal(0, 0.9, count)
        self.name = _names(self.category, rng)

    def __len__(self) -> int:
        return len(self.market)

    def draw(
        self, markets: Rows, rng: np.random.Generator, favouring: tuple[str, ...] = ()
    ) -> Rows:
        """One merchant from each of `markets`, by popularity, mostly of the favoured categories."""
        appeal = np.array([25 if kind.name in favouring else 1 for kind in CATEGORIES])
        edges = np.append(0, np.cumsum(self.popularity * appeal[self.category]))
        bounds = edges[np.searchsorted(self.market, np.arange(WEB + 2))]
        points = rng.uniform(bounds[markets], bounds[markets + 1])
        return np.searchsorted(edges[1:-1], points, side="right")


def _names(categories: Rows, rng: np.random.Generator) -> list[str]:
    """Distinct names: once the places run out, shops become numbered branches."""
    names = []
    for number, category in zip(rng.permutation(len(categories)), categories, strict=True):
        branch, step = divmod(int(number), len(_PLACES))
        # 227 shares no factor with the count of places, so every place is visited once.
        name = f"{_PLACES[step * 227 % len(_PLACES)]} {CATEGORIES[category].shop}"
        names.append(f"{name} {branch + 1}" if branch else name)
    return names
