import numpy as np
import pytest

from strategies import storage
from strategies.errors import InputError

DATA = {
    "grid": np.arange(6, dtype=np.float32).reshape(2, 3).T,
    "empty": np.empty((0, 4), np.int64),
    "flags": np.array([True, False, True]),
    "nested": [{"text": "é\0", "raw": b"\xff"}, ["array", None, 2**70, float("inf"), float("nan")]],
}


def test_values_come_back_equal_and_give_the_same_bytes_again():
    stored = storage.to_bytes(DATA)
    back = storage.from_bytes(memoryview(stored))
    np.testing.assert_equal(back, DATA)
    assert back["grid"].dtype == np.float32
    assert back["grid"].flags.writeable
    assert storage.to_bytes(back) == stored


def test_the_first_format_stays_readable():
    stored = bytes.fromhex(
        "464c41420100000028000000000000005b2264696374222c7b2261223a5b226172726179222c223c"
        "6932222c5b325d2c305d7d5d20202020010002000000000086a69d97"
    )
    np.testing.assert_equal(storage.from_bytes(stored), {"a": np.array([1, 2], np.int16)})


@pytest.mark.parametrize("value", [object(), np.array([object()]), {1: 2}, {"a"}])
def test_objects_are_refused(value):
    with pytest.raises(TypeError, match="Cannot store"):
        storage.to_bytes({"value": value})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stored: b"", "not a model"),
        (lambda stored: stored[:-9], "damaged"),
        (lambda stored: stored[:40] + b"?" + stored[41:], "damaged"),
        (lambda stored: stored[:4] + b"\x09" + stored[5:], "upgrade"),
    ],
)
def test_foreign_damaged_or_newer_bytes_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        storage.from_bytes(spoil(storage.to_bytes(DATA)))
