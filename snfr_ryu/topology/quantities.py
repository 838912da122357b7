"""Numbers as people type them: `1,5`, `1 234.5`, `10 ms`.

`1,234` alone could be 1.234 or 1234. The other numbers of the same file usually settle it, so a
caller first asks `decimal_mark` about all of them. What stays in doubt is refused, not guessed.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

_QUANTITY = re.compile(r"([-+]?[.,]?\d[\d.,' ]*(?:e[-+]?\d+)?) ?([^\d\s.,]*)", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_IN_DOUBT = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LONGEST = 100


def decimal_mark(values: Iterable[object]) -> str | None:
    """The decimal mark, if the values that leave no doubt all use the same one."""
    marks: set[str] = set()
    for value in values:
        if isinstance(value, str) and (match := _match(value)):
            digits = match[1].strip()
            if not _IN_DOUBT.fullmatch(digits):
                marks.update(mark for mark in ".," if mark in _ungrouped(digits))
    return marks.pop() if len(marks) == 1 else None


def parse(value: object, mark: str | None = None) -> tuple[float, str]:
    """A finite number and its unit, which may be empty. A `ValueError` ends "the value ..."."""
    match = None if isinstance(value, bool) else _match(str(value))
    if not match:
        raise ValueError("is not a finite number")
    digits = match[1].strip()
    if not _IN_DOUBT.fullmatch(digits):
        digits = _ungrouped(digits)
    elif mark and isinstance(value, str):
        digits = digits.replace("," if mark == "." else ".", "")
    elif "," in digits:
        either = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise ValueError(f"can be read in two ways; write {either}")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return number + 0.0, match[2]  # adding zero turns -0.0 into 0.0


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return _QUANTITY.fullmatch(text.strip().lower())


def _ungrouped(digits: str) -> str:
    grouped = _GROUPED.fullmatch(digits)
    return digits.replace(grouped[1], "") if grouped else digits
