"""Reads numbers, labels, dates and statuses as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from tnep.io.source import Cell
from tnep.io.units import plain
from tnep.model.arrays import Floats, Label
from tnep.model.errors import InputError

MARKS = {"point": ".", "comma": ","}
_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., ])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?")
_INFINITE = re.compile(r"[+-]?(inf|infinity)", re.IGNORECASE)
_WHOLE = re.compile(r"([+-]?[0-9]{1,15})([.,]0{1,2})?")
_FLOATING = re.compile(r"[+-]?[0-9]+[.,](0+|[0-9]+[eE][+-][0-9]+)")
DASHES = ("-", "–", "—", "−", "--")
IN_SERVICE, OUT_OF_SERVICE, EXISTING, CANDIDATE = 1.0, 0.0, "existing", "candidate"
_STATUS_WORDS: dict[float | str, str] = {
    IN_SERVICE: "true yes y on closed inservice active online operational si sim verdadero",
    OUT_OF_SERVICE: "false no n off open out outofservice inactive offline retired decommissioned "
    "mothballed nao falso",
    EXISTING: "existing existente built operating",
    CANDIDATE: "candidate candidato candidata new planned proposed",
}
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def looks_numeric(cell: Cell) -> bool:
    if isinstance(cell, float) or (cell.isascii() and cell.isdigit()):
        return True
    text = _normal(cell[:60])
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


class NumberReader:
    """Reads the numbers of one table. It infers the decimal mark from the clear cases."""

    def __init__(self, cells: Iterable[Cell], separator: str | None, decimal: str | None) -> None:
        self._cells, self._separator, self._decimal = cells, separator, decimal

    @cached_property
    def _marks(self) -> set[str]:
        if self._decimal:
            return {MARKS[self._decimal]}
        marks: set[str] = set()
        for cell in set(self._cells):
            if isinstance(cell, str) and any(m in cell and m not in marks for m in ".,"):
                text = _normal(cell[:60])
                if _PLAIN.fullmatch(text) and not _THOUSANDS_OR_DECIMALS.fullmatch(text):
                    marks.update(mark for mark in ".," if mark in text)
        return marks or ({"."} if self._separator == "," else set())

    def read(self, cell: Cell) -> float:
        if isinstance(cell, float):
            return cell
        text = _normal(cell) if len(cell) <= 60 else ""
        if _THOUSANDS_OR_DECIMALS.fullmatch(text):
            if self._marks == {text[-4]}:
                return float(text.replace(",", "."))
            if not self._decimal:
                raise InputError(
                    f"{cell!r} could be {text.replace(',', '.')} or {text[:-4]}{text[-3:]}; "
                    "set system.decimal=point or comma"
                )
        elif _PLAIN.fullmatch(text) or _INFINITE.fullmatch(text):
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        raise InputError(f"{cell[:60]!r} is not a number")

    def read_label(self, cell: Cell) -> Label:
        """Also takes a whole number that a program wrote as 4.0000 or 4.0e+00."""
        if isinstance(cell, str) and _FLOATING.fullmatch(cell):
            with suppress(InputError):  # such as 4.000, where the decimal mark is open
                if (number := self.read(cell)).is_integer():
                    return read_label(number)
        return read_label(cell)


def read_plain_numbers(cells: list[Cell], separator: str | None) -> Floats | None:
    """Read a column in one step, or return None if a cell needs a closer look."""
    texts = "".join(cell for cell in cells if isinstance(cell, str))
    if re.fullmatch(r"[0-9.eE+-]*" if separator == "," else r"[0-9]*", texts):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    return None


def read_label(cell: Cell) -> Label:
    """A whole number as an integer, anything else as text."""
    if isinstance(cell, float) and math.isnan(cell):
        raise InputError("NaN is not a name")
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 1e15 else str(cell)
    cell = " ".join(cell.split())
    if whole := _WHOLE.fullmatch(_normal(cell)):
        return int(whole[1])
    if re.match(r"#(N/A|[A-Z/0]+[!?]$|formula without)", cell) or cell.lower() == "nan":
        raise InputError(f"{cell[:70]!r} is an error value, not a name")
    if len(cell) > 200 or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in cell):
        raise InputError(f"{cell[:40]!r} is too long for a name, or holds a control character")
    escaped = cell.startswith("'") and cell[1:].startswith(FORMULA_START)
    return unicodedata.normalize("NFC", cell[1:] if escaped else cell)


def read_text(cell: Cell) -> str:
    return str(read_label(cell))


def read_pair(cell: Cell) -> list[str]:
    """Return the two ends in 1-2, or in "Dam - New-Port" where a name has a hyphen."""
    text = str(cell).strip("()[]")
    if re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        raise InputError(f"the spreadsheet has made a date of it ({text[:10]}); format it as text")
    for mark in (r"\s+(?:[-–—]|to)\s+|->|→", "[-–—−]", "[,;/]"):
        ends = [end.strip() for end in re.split(mark, text[:500])]
        if len(ends) == 2 and all(ends):
            return ends
    raise InputError(f"{text[:60]!r} is not two buses, as in 1-2")


def read_status(cell: Cell) -> float | str:
    number = number_in(cell) if looks_numeric(cell) else None
    if number in (IN_SERVICE, OUT_OF_SERVICE):
        return number
    for status, known in _STATUS_WORDS.items():
        if plain(str(cell)) in known.split():
            return status
    raise InputError(f"{shown(cell)[:60]!r} is no status; write 1 or 0")


def shown(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def number_in(cell: Cell) -> float | None:
    """Return roughly the number that a cell begins with, to judge an unread column."""
    found = re.match(r"[$€£]? ?([+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?)", shown(cell))
    return float(found[1].replace(",", ".")) if found else None


def year_in(cell: Cell) -> int | None:
    """Return the year in 2030, 2030-06-01, 1/6/30, "Q2 2030" or FY2030."""
    text = shown(cell)[:40]
    if short := re.fullmatch(
        r"(\d\d?[-/. ]\d\d?[-/.]|(\d\d?[-/. ])?[A-Za-z]{3}[-/. ])(\d\d)", text
    ):
        return int(short[3]) + (1900 if int(short[3]) >= 70 else 2000)
    found = re.search(r"(?<![\d,])(?<!^\d\.)(1[89]\d\d|2\d\d\d|9999)(?!\d)", text)
    is_other_number = looks_numeric(text) and not (found and number_in(text) == int(found[1]))
    return int(found[1]) if found and not is_other_number else None


def _is(cell: Cell, number: float) -> bool:
    return looks_numeric(cell) and number_in(cell) == number


def is_yes(cell: Cell) -> bool:
    return _is(cell, 1) or plain(str(cell)) in f"x ja {_STATUS_WORDS[IN_SERVICE]}".split()


def is_no(cell: Cell) -> bool:
    return _is(cell, 0) or plain(str(cell)) in f"nein {_STATUS_WORDS[0]}".split()


def says_something(cell: Cell) -> bool:
    nothing = r"0*|false|no?|none|na|nan|null|never|unknown|nao|falso|nein"
    return cell not in DASHES and not re.fullmatch(nothing, plain(str(cell)))


def as_text(value: object) -> object:
    """Keep a spreadsheet from running text as a formula. `read_label` undoes this."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_START) else value
