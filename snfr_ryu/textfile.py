"""From a file's bytes to text with plain line ends, whichever program saved it."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from snfr_ryu.errors import InputError

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)|(?:#.*[\r\n]+)?#.*?coding[:=]\s*([\w.-]+)"""
)
_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
# The five bytes that Windows-1252 leaves undefined are spelled out, to keep names distinct.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or f"\\x{byte:x}"
    for byte in range(0x80, 0x100)
}
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")


class Text(NamedTuple):
    text: str
    guessed: str | None = None
    """The code page that it was taken to be in, if it is not Unicode and does not say."""


def read_text(path: Path | str, max_bytes: int) -> Text:
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 1_000_000} MB")
    if data.startswith(_ARCHIVES):
        raise InputError(
            f"{path}: is a workbook or an archive; save it as CSV or text, or unpack it"
        )
    text, guessed = _decode(data, path)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}: line {line}: holds a NUL byte, so this is not a text file")
    return Text(text, guessed)


def _decode(data: bytes, path: Path | str) -> Text:
    encoding = _wide_encoding(data)
    if not encoding:
        declared = _DECLARED.match(data[:500])
        name = (declared[1] or declared[2]).decode() if declared else ""
        # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        encoding = "" if name.lower().startswith("utf") else name
    if encoding:
        try:
            return Text(data.decode(encoding))
        except LookupError:
            raise InputError(f"{path}: declares the unknown encoding {encoding[:60]!r}") from None
        except UnicodeError as error:
            raise InputError(f"{path}: is not valid {encoding}: {error}") from None
    try:
        return Text(data.decode("utf-8"))
    except UnicodeDecodeError:
        return _decode_legacy(data)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BOMS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the ASCII in UTF-16 gives it away: every other byte is zero.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _decode_legacy(data: bytes) -> Text:
    """A code page leaves no mark, so it is guessed."""
    # What is valid UTF-8 stays so, for a file that two editors have touched.
    escaped = data.decode("utf-8", "surrogateescape")
    # Detectors are unreliable on a few accents, so only whole words of other scripts go to one.
    if re.search("[\udc80-\udcff]{3}", escaped):
        from charset_normalizer import from_bytes  # slow to import, and seldom needed

        if guess := from_bytes(data, cp_isolation=_CODE_PAGES).best():
            return Text(str(guess), guess.encoding)
    return Text(escaped.translate(_WESTERN), "cp1252")
