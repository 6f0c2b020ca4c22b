"""Text in any common encoding and with any line ends, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator

import charset_normalizer

from labeling.ingest import limits
from labeling.ingest.sources.containers import Content, hold
from strategies.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030",
    "cp949", "cp950", "cp850", "mac_roman",
]  # fmt: skip
#: What text in a Western European language seldom holds when it is read in its own code page.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿ€£¥¢°ºª§«»‘’“”„–—…•®©™½¼¾²´·µ¿¡œŒšŠžŽ\xa0]|[À-ÿ]{4}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


class Text:
    def __init__(self, content: Content, encoding: str | None, notes: list[str]) -> None:
        self._content, self._notes = content, notes
        self._declared = _checked(encoding) if encoding else _marked(content.start())
        self._code_page: str | None = None

    def blocks(self) -> Iterator[tuple[bytes, float]]:
        """Each block ends with a line feed, and comes with the share of the file that is read."""
        rest, lines = b"", 0
        for piece, progress in self._pieces():
            data = rest + piece
            # A last carriage return may be half of a Windows line end.
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            rest = data[end:]
            if end:
                block = self._plain(data[:end])
                lines += block.count(b"\n")
                yield block, progress
            if len(rest) > limits.LINE_BYTES:
                raise InputError(
                    f"Line {lines + 1} is longer than {limits.LINE_BYTES >> 20} MB. "
                    "Check that the file has one transaction on each line."
                )
        if rest:
            yield self._plain(rest + b"\n"), 1.0

    def start(self) -> str:
        encoding = self._declared or "utf-8"
        return self._content.start().decode(encoding, "ignore").removeprefix("\ufeff")

    def whole(self) -> bytes:
        """For a document that need not have lines."""
        return self._plain(hold(piece for piece, _ in self._pieces()))

    def _pieces(self) -> Iterator[tuple[bytes, float]]:
        if self._declared in (None, "utf-8"):
            yield from self._content.blocks()
            return
        decoder = codecs.getincrementaldecoder(self._declared)()
        try:
            for block, progress in self._content.blocks():
                yield decoder.decode(block).encode(), progress
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise InputError(
                f"The file is cut short or is not all {self._declared} text. "
                "Save it as UTF-8, or name its encoding with --encoding."
            ) from None

    def _plain(self, data: bytes) -> bytes:
        data = data.removeprefix(codecs.BOM_UTF8)
        if not data.isascii():
            data = self._as_utf8(data)
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return data

    def _as_utf8(self, data: bytes) -> bytes:
        if self._code_page is None:
            text = data.decode(errors="surrogateescape")
            strays = len(_STRAY_BYTE.findall(text)) if _STRAY_BYTE.search(text) else 0
            if not strays:
                return data
            sound = len(text) - len(text.encode("ascii", "ignore")) - strays
            if self._declared or (sound >= strays and not re.search("[\udc80-\udcff]{2}", text)):
                return _STRAY_BYTE.sub(_western_letter, text).encode()
            self._code_page = _guess_code_page(data)
            self._notes.append(
                f"The text is not UTF-8 and was read as {self._code_page}. "
                "If names look wrong, pass --encoding."
            )
        return data.decode(self._code_page, "replace").encode()


def _western_letter(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 4 > 4 * start[others::2].count(0):
            return encoding
    if sum(byte < 9 for byte in start.replace(b"\0", b"")) > len(start) / 100 + 1:
        raise InputError(
            "The file is not a table. Use CSV or other delimited text, xlsx, JSON Lines or Parquet."
        )
    return None


def _checked(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f'"{encoding}" is not an encoding. Use a name such as cp1252.') from None
    return codecs.lookup(encoding).name


def _guess_code_page(data: bytes) -> str:
    lines = [line for line in data.splitlines() if not line.isascii()][:500]
    western = [line.decode("cp1252", "replace") for line in lines]
    if sum(bool(_NOT_WESTERN.search(line)) for line in western) <= len(lines) / 20:
        return "cp1252"
    # The detector judges by how letters follow each other, and digits only dilute that.
    cells = [cell for line in lines for cell in re.split(rb'[,;\t"]', line) if not cell.isascii()]
    best = charset_normalizer.from_bytes(b" ".join(cells), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
