"""Bytes from a plain or packed file, as often as they are needed and never without a limit."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO, Any, Self

from labeling.ingest import limits
from labeling.ingest.card_numbers import scrub_text
from strategies.errors import InputError

_BLOCK_BYTES = 4 * limits.MEGABYTE
_BUFFER_BYTES = limits.MEGABYTE // 4
_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# zipfile raises RuntimeError for a password, and its subclass for an unknown packing method.
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)
_NOT_DATA = ("readme", "license", "licence", ".")


class _Cursor(io.RawIOBase):
    """A position of its own in a file that others read too."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size, self._position = file, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max((0, self._position, self._size)[whence] + offset, 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(min(self._position, self._size))
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


@dataclass(frozen=True)
class Content:
    """The bytes of the data, inside whatever packs them."""

    file: IO[bytes]
    size: int
    unpack: Callable[[IO[bytes]], IO[bytes]] | None = None

    @classmethod
    def of(cls, file: IO[bytes], member: str | None = None) -> Self:
        if not file.seekable():
            file = io.BytesIO(file.read(limits.IN_MEMORY_BYTES + 1))
            _check_held(len(file.getvalue()))
        plain = cls(file, file.seek(0, io.SEEK_END))
        check_unpacked(plain.size, plain.size)
        start = plain.start()
        for magic, unpack in _PACKERS.items():
            if start.startswith(magic):
                return cls(file, plain.size, unpack)
        if start.startswith(b"PK\x03\x04"):
            with _refusing_damage(), zipfile.ZipFile(plain.seekable()) as archive:
                if "[Content_Types].xml" not in archive.namelist():
                    name = _data_member(archive.namelist(), member)
                    return cls(file, plain.size, lambda raw: zipfile.ZipFile(raw).open(name))
        return plain

    def start(self) -> bytes:
        return next(self.blocks(4096), (b"", 1))[0]

    def blocks(self, size: int | None = None) -> Iterator[tuple[bytes, float]]:
        """Each block, with the share of the file that has been read."""
        raw, unpacked = self._raw(), 0
        with _refusing_damage():
            stream = self.unpack(raw) if self.unpack else raw
            while block := stream.read(size or _BLOCK_BYTES):
                unpacked += len(block)
                check_unpacked(unpacked, raw.tell())
                yield block, raw.tell() / self.size

    def seekable(self) -> IO[bytes]:
        """For formats that are read from their end."""
        return io.BytesIO(hold(block for block, _ in self.blocks())) if self.unpack else self._raw()

    def _raw(self) -> IO[bytes]:
        return io.BufferedReader(_Cursor(self.file, self.size), _BUFFER_BYTES)


def hold(blocks: Iterator[bytes]) -> bytes:
    held = bytearray()
    for block in blocks:
        held += block
        _check_held(len(held))
    return bytes(held)


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > limits.FILE_BYTES:
        raise InputError(
            f"The file holds more than {limits.FILE_BYTES // limits.GIGABYTE} GB. Split it."
        )
    if unpacked > max(limits.HARMLESS_BYTES, limits.PACKING_RATIO * packed):
        raise InputError(
            f"The file unpacks to more than {limits.PACKING_RATIO} times its size, which "
            "transactions never do. If it is sound, import it as plain CSV."
        )


def _check_held(size: int) -> None:
    if size > limits.IN_MEMORY_BYTES:
        raise InputError(
            f"Data in this form is read whole, so it may hold {limits.IN_MEMORY_BYTES >> 20} MB "
            "at most. Save it as a CSV, JSON Lines or Parquet file."
        )


def _data_member(names: list[str], chosen: str | None) -> str:
    if "mimetype" in names:
        raise InputError("The file is an OpenDocument file. Save it as .xlsx or CSV.")
    files = [
        name
        for name in names
        if not name.endswith(("/", ".md", ".pdf"))
        and not PurePosixPath(name).name.lower().startswith(_NOT_DATA)
    ]
    if chosen in files or len(files) == 1:
        return chosen if chosen in files else files[0]
    if not files:
        raise InputError("The archive holds no data file. Pack the export again.")
    raise InputError(
        f"The archive holds {len(files)} files: {scrub_text(', '.join(files[:10]))}. "
        "Import them one at a time, naming each with --sheet."
    )


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            "The packed file is damaged, cut short or locked with a password. "
            "Download it again, or unpack it first."
        ) from error
