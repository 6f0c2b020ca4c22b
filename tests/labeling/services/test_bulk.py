import random

import pytest

from labeling.services import bulk

pytestmark = pytest.mark.django_db

SLICE = 1 << 18


@pytest.mark.parametrize("size", [0, 1, SLICE - 1, SLICE, SLICE + 1, 2 * SLICE, 3 * SLICE + 5])
def test_a_value_of_any_size_is_read_whole(size):
    value = random.Random(size).randbytes(size)
    assert bulk.read_bytes("SELECT %s::bytea", [value]) == value


def test_no_row_is_not_an_empty_value():
    assert bulk.read_bytes("SELECT %s::bytea WHERE false", [b"never"]) is None
