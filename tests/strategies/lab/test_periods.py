from datetime import date

import pandas as pd
import pytest

from strategies import Dataset, days
from strategies.errors import InputError
from strategies.lab.periods import Period, splice, time_fold

ZONE = "Europe/Lisbon"


@pytest.fixture
def year():
    """One payment at noon each day of 2024, whose amount is the day of the year."""
    time = pd.date_range("2024-01-01 12:00", periods=366)
    return Dataset.from_frame(pd.DataFrame({"time": time, "amount": time.day_of_year}), zone=ZONE)


def test_a_cut_includes_both_its_days(year):
    cut, joins = splice(year, [Period(first=date(2024, 1, 3), last=date(2024, 1, 5))])
    assert (cut.transactions.amount.tolist(), joins) == ([3, 4, 5], [])


def test_a_spliced_period_follows_on_at_its_own_time_of_day(year):
    summer = Period(first=date(2024, 7, 1), last=date(2024, 7, 2))
    spliced, joins = splice(year, [summer, Period(last=date(2024, 1, 2))])
    table = spliced.transactions
    assert table.amount.tolist() == [183, 184, 1, 2]
    assert [days.to_date(day).day for day in (*table.day, *joins)] == [1, 2, 3, 4, 3]
    assert set(table.local_time % days.DAY) == {12 * days.HOUR}


def test_folds_are_consecutive_and_leave_no_day_out(year):
    folds = [time_fold(year[:7], number, 3).transactions.amount.tolist() for number in (1, 2, 3)]
    assert folds == [[1, 2, 3], [4, 5], [6, 7]]


def test_days_that_the_data_lacks_are_refused(year):
    with pytest.raises(InputError, match="runs from 2024-01-01 to 2024-12-31"):
        splice(year, [Period(first=date(2025, 1, 1))])
    with pytest.raises(InputError, match="the data has 2"):
        time_fold(year[:2], 1, 3)
