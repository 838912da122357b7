"""Settings files as editors really save them, made fit for an INI parser."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from snfr_ryu.errors import InputError

MAX_BYTES = 10_000_000
_STATEMENT = re.compile(r"\s+(\[.*\]|[#;].*|[A-Za-z_][\w-]*\s*=.*)?\s*")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 1_000_000} MB")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_lines(path: Path) -> list[str]:
    """An indented setting is a setting; any other indented line continues the one before."""
    lines = re.split(r"\r\n|\r|\n", read_text(path).replace("\xa0", " "))
    return [line.strip() if _STATEMENT.fullmatch(line) else line.rstrip() for line in lines]
