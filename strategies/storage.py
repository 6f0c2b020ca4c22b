"""Models and state as bytes that hold data and never code.

The layout is a magic word, a version, the length of a JSON header, the header, each array's raw
little-endian bytes, and a CRC-32 of all that. Equal values give equal bytes.
"""

import json
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from strategies.errors import InputError

VERSION = 1

_MAGIC = b"FLAB"
_START = struct.Struct("<4sIQ")
_CHECKSUM = struct.Struct("<I")
_ALIGNMENT = 8


def to_bytes(data: Mapping[str, Any]) -> bytes:
    """Store nested dicts and lists of numeric arrays, numbers, text, bytes and None.

    Tuples come back as lists, NumPy's scalars as Python's, and dicts in the same order.

    >>> from_bytes(to_bytes({"weights": np.array([1.5, 2.0]), "depth": 3}))
    {'weights': array([1.5, 2. ]), 'depth': 3}
    """
    body = bytearray()
    header = json.dumps(_pack(data, body), separators=(",", ":")).encode()
    header += b" " * (-len(header) % _ALIGNMENT)
    stored = _START.pack(_MAGIC, VERSION, len(header)) + header + body
    return stored + _CHECKSUM.pack(zlib.crc32(stored))


def from_bytes(stored: bytes | memoryview, *, copy: bool = True) -> dict[str, Any]:
    """Without `copy`, the arrays are views of the bytes, and cannot be written to."""
    view = memoryview(stored).cast("B")
    if len(view) < _START.size + _CHECKSUM.size or view[: len(_MAGIC)] != _MAGIC:
        raise InputError("These bytes are not a model or a state that FraudLab stored.")
    _, version, length = _START.unpack_from(view)
    if version > VERSION:
        raise InputError(f"The stored data has format {version}; upgrade FraudLab to read it.")
    content, checksum = view[: -_CHECKSUM.size], view[-_CHECKSUM.size :]
    if _CHECKSUM.pack(zlib.crc32(content)) != checksum:
        raise InputError("The stored model or state is damaged; restore it from a backup.")
    end = _START.size + length
    return _unpack(json.loads(bytes(content[_START.size : end])), content[end:], copy)


def locate(head: bytes, key: str) -> tuple[int, np.dtype[Any], tuple[int, ...]]:
    """Where an array begins, its type and its shape. Only the header need be in `head`.

    >>> locate(to_bytes({"a": np.ones((3, 2))})[:80], "a")
    (56, dtype('float64'), (3, 2))
    """
    end = _START.size + _START.unpack_from(head)[2]
    _, dtype, shape, offset = json.loads(head[_START.size : end])[1][key]
    return end + offset, np.dtype(dtype), tuple(shape)


def _pack(value: Any, body: bytearray) -> Any:
    """Every container becomes a tagged list, so no key or text can be mistaken for a marker."""
    match value:
        case np.generic():
            return _pack(value.item(), body)
        case None | bool() | int() | float() | str():
            return value
        case np.ndarray() if value.dtype.kind in "biuf":
            array = value.astype(value.dtype.newbyteorder("<"), copy=False)
            return ["array", array.dtype.str, array.shape, _append(array.tobytes(), body)]
        case bytes():
            return ["bytes", len(value), _append(value, body)]
        case list() | tuple():
            return ["list", [_pack(item, body) for item in value]]
        case Mapping() if all(isinstance(key, str) for key in value):
            return ["dict", {key: _pack(item, body) for key, item in value.items()}]
    raise TypeError(
        f"Cannot store this {type(value).__name__}: use numeric arrays, numbers, text, bytes, "
        "lists, and dicts whose keys are text."
    )


def _append(raw: bytes, body: bytearray) -> int:
    offset = len(body)
    body += raw
    body += bytes(-len(raw) % _ALIGNMENT)
    return offset


def _unpack(value: Any, body: memoryview, copy: bool) -> Any:
    match value:
        case ["array", dtype, shape, offset]:
            array = np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape)
            # A copy is writable, so compiled kernels see the same type as before it was stored.
            return array.copy() if copy else array
        case ["bytes", length, offset]:
            return bytes(body[offset : offset + length])
        case ["list", items]:
            return [_unpack(item, body, copy) for item in items]
        case ["dict", items]:
            return {key: _unpack(item, body, copy) for key, item in items.items()}
    return value
