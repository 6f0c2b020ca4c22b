import numpy as np
import pandas as pd
import pytest

from strategies.labels import Labels
from strategies.pool import Pool
from strategies.transactions import Transactions


@pytest.fixture
def table():
    """Transactions from hours since Monday 1 January 2024, and columns."""

    def build(hours, amount=1.0, **columns):
        time = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(np.array(hours, float), "h")
        return Transactions.from_frame(pd.DataFrame({"time": time, "amount": amount, **columns}))

    return build


@pytest.fixture
def pool_of():
    def build(features, transactions, labels=None, delay=7):
        rows = np.arange(len(transactions))
        profiles = features.profile(transactions, rows)
        labels = labels or Labels.unknown(len(rows))
        return Pool(transactions, labels, profiles.__getitem__, rows, 0, 0, delay)

    return build
