"""The records of a RAW or a RAWX file, by kind. Sections are records by their position alone."""

import json
import math
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile

from tnep.io.readers.psse import fields
from tnep.io.readers.psse.fields import KINDS, SECTIONS, SUBSTATION_PARTS, VERSIONS, lines_of
from tnep.io.size_limits import MAX_MAGNITUDE
from tnep.io.source import Source
from tnep.model.errors import InputError

SURPLUS = "+"  # the key of what a line holds beyond its last field
_TOKEN = re.compile(r"""\s*(?:(/)|('[^']*'|"[^"]*"|[^\s,/]+)\s*,?|,)""")
_OTHER_BUSES = {"B": 1, "2": 1, "3": 2}  # how many a terminal of each type names
_RAWX_KEYS = "fields", "data"


@dataclass(frozen=True, eq=False)
class RawRecord:
    """A field is checked when it is asked for, so a field that is never used causes no error."""

    kind: str
    file: str
    location: str
    values: dict[str, str]

    def error_in(self, cause: str) -> InputError:
        return InputError(f"{self.file}, {self.location} ({KINDS[self.kind].title}): {cause}")

    def text(self, name: str) -> str:
        value = self.values.get(name, "").strip() or KINDS[self.kind].defaults[name]
        if value is None:
            raise self.error_in(f"{name.upper()} is missing")
        return value

    def number(self, name: str, default: float | None = None, minimum: float = -math.inf) -> float:
        if default is not None and not self.values.get(name, "").strip():
            return default
        text = self.text(name)
        value = as_number(text)
        if value is None or not abs(value) <= MAX_MAGNITUDE:
            raise self.error_in(f"{name.upper()} is {text[:40]!r}, which is not a number in range")
        if value < minimum:
            raise self.error_in(f"{name.upper()} is {text}, but must be at least {minimum:g}")
        return value

    def integer(self, name: str, allowed: range | None = None) -> int:
        value = self.number(name)
        if not value.is_integer():
            raise self.error_in(f"{name.upper()} is {value:g}, which is not a whole number")
        if allowed and value not in allowed:
            expected = f"from {allowed[0]} to {allowed[-1]}"
            raise self.error_in(f"{name.upper()} is {value:g}, but must be {expected}")
        return int(value)

    def flag(self, name: str = "stat") -> bool:
        return bool(self.integer(name, range(2)))


Records = defaultdict[str, list[RawRecord]]


def as_number(text: str) -> float | None:
    with suppress(ValueError):
        return float(text.lower().replace("d", "e"))  # Fortran may write 1.0D-3
    return None


def _check_case(case: RawRecord) -> int:
    """Check the first record, and return the file's version."""
    if as_number(case.text("ic")) is None:
        raise case.error_in("a PSS/E file begins with a line such as 0, 100.0, 33")
    if not VERSIONS[0] <= (version := case.number("rev")) < VERSIONS.stop:
        remedy = f"save it as version {VERSIONS[0]} to {VERSIONS[-1]}"
        raise case.error_in(f"the file is of version {version:g}; {remedy}")
    if case.flag("ic"):
        raise case.error_in("IC is 1, so the file only changes another case; save the whole case")
    return int(version)


def _split(line: str) -> list[str]:
    """Return the fields between commas or blanks, up to a slash. Text keeps its quotes."""
    return [token for _, token in takewhile(lambda match: not match[0], _TOKEN.findall(line))]


def _unquoted(token: str) -> str:
    return token[1:-1] if len(token) > 1 and token[0] == token[-1] in "'\"" else token


def parse_records(source: Source, text: str) -> Records:
    is_json = text.lstrip().startswith("{")
    return _parse_rawx(source, text) if is_json else _RawFile(source.location, text).read()


class _RawFile:
    def __init__(self, file: str, text: str) -> None:
        self._file, self._number, self._version = file, 0, VERSIONS[0]
        numbered = enumerate(re.split(r"\r*\n|\r", text.lstrip().replace("\x1a", "")), 1)
        skipped = text[: len(text) - len(text.lstrip())].count("\n")
        lines = [(n + skipped, line) for n, line in numbered if not line.lstrip().startswith("@!")]
        del lines[1:3]  # the titles
        self._lines = deque((n, tokens) for n, line in lines if (tokens := _split(line)))
        self._records: Records = defaultdict(list)

    def read(self) -> Records:
        self._version = _check_case(self._add("caseid", self._take("caseid")))
        if self._version >= 34:
            self._skip_settings()
        for kind in (name for name in SECTIONS if SECTIONS[name].since <= self._version):
            if not self._lines:  # many programs leave out the last sections, and the Q
                break
            for first in self._section(kind):
                self._read_record(kind, first)
        for number, tokens in self._lines:
            if tokens[0].upper() == "Q":
                break
            if tokens[0] != "0":
                message = f"data after the last section of version {self._version}"
                raise InputError(f"{self._file}, line {number}: {message}")
        return self._records

    def _skip_settings(self) -> None:
        """Each setting begins with a word, such as GENERAL. Some files have no such section."""
        while self._lines and re.fullmatch("[A-Za-z]{2,}", self._lines[0][1][0]):
            self._lines.popleft()
        if self._lines and self._lines[0][1][0] == "0":
            self._lines.popleft()

    def _take(self, kind: str) -> list[str]:
        if not self._lines:
            raise InputError(
                f"{self._file}: the file ends in its {KINDS[kind].title} data, with no last line Q"
            )
        self._number, tokens = self._lines.popleft()
        return tokens

    def _section(self, kind: str) -> Iterator[list[str]]:
        """Yield the first line of each record. A 0 ends the section, and a Q all of them."""
        while not (self._lines and self._lines[0][1][0].upper() == "Q"):
            if (tokens := self._take(kind))[0] == "0":
                return
            yield tokens

    def _add(self, kind: str, tokens: list[str]) -> RawRecord:
        record = RawRecord(kind, self._file, f"line {self._number}", {})
        self._fill(record, 0, tokens)
        self._records[kind].append(record)
        return record

    def _fill(self, record: RawRecord, line: int, tokens: list[str]) -> None:
        names = lines_of(record.kind, self._version)[line]
        record.values.update(zip(names, map(_unquoted, tokens), strict=False))
        if surplus := [token for token in tokens[len(names) :] if _unquoted(token).strip()]:
            record.values[SURPLUS] = surplus[0]

    def _read_record(self, kind: str, first: list[str]) -> None:
        if kind == "impcor":
            return self._read_correction(first)
        if kind == "gne":
            return self._read_gne(first)
        record, lines = self._add(kind, first), len(lines_of(kind, self._version))
        if kind == "transformer" and not record.integer("kbus"):
            lines -= 1
        for line in range(1, lines):
            self._fill(record, line, self._take(kind))
        if kind == "ntermdc":
            for _ in range(sum(record.integer(count) for count in ("nconv", "ndcbs", "ndcln"))):
                self._take(kind)
        if kind == "sub":
            self._read_substation(first[0])
        return None

    def _read_correction(self, first: list[str]) -> None:
        """A point of zeros ends the table. From version 34, a full line is followed by another."""
        size, (table, *tokens) = len(lines_of("impcor", self._version)[0]) - 1, first
        while True:
            for start in range(0, len(tokens), size):
                if not any(as_number(token) != 0 for token in tokens[start:][:size] if token):
                    return
                self._add("impcor", [table, *tokens[start:][:size]])
            if self._version < 34 or len(tokens) < 6 * size:
                return
            tokens = self._take("impcor")

    def _read_gne(self, tokens: list[str]) -> None:
        """Programs break a GNE record's lines differently, so its values are counted."""
        record = self._add("gne", tokens[:4])
        del tokens[4 : 3 + record.integer("nterm", range(1, 100))]
        self._fill(record, 0, tokens[:7])
        count = 10 + sum(record.integer(name) for name in ("nreal", "nintg", "nchar"))
        while len(tokens) < count:
            tokens += self._take("gne")
        self._fill(record, 0, tokens[:10])

    def _read_substation(self, number: str) -> None:
        for kind in SUBSTATION_PARTS:
            for tokens in self._section(kind):
                if kind == "subterm" and len(tokens) > 2:
                    others = _OTHER_BUSES.get(_unquoted(tokens[2]).strip().upper(), 0)
                    tokens[3 + others : 3 + others] = ["0"] * (2 - others)
                self._add(kind, [number, *tokens])


def _parse_rawx(source: Source, text: str) -> Records:
    file, records = source.location, Records(list)
    try:
        tables = json.loads(text)["network"].items()
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: not JSON ({error.msg})") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(f"{file}: not a RAWX file, as it has no network") from None
    for name, table in tables:
        kind, rows = "iatrans" if name == "iatransfer" else name, _rows(file, name, table)
        if kind in KINDS:
            numbered = enumerate(rows, 1)
            records[kind] = [RawRecord(kind, file, f"{name} row {n}", row) for n, row in numbered]
        elif rows and kind not in (*fields.SETTINGS, *fields.MULTI_TERMINAL_PARTS):
            source.skip_component(name, changes_result=True, shown=f"the table {name}")
    if not records["caseid"]:
        raise InputError(f"{file}: not a RAWX file, as it has no caseid")
    _check_case(records["caseid"][0])
    return records


def _rows(file: str, name: str, table: object) -> list[dict[str, str]]:
    header, rows = (table.get(key, []) if isinstance(table, dict) else None for key in _RAWX_KEYS)
    if not isinstance(header, list) or not isinstance(rows, list):
        raise InputError(f"{file}, {name}: expected fields and data")
    if rows and not isinstance(rows[0], list):  # a table of one row
        rows = [rows]
    names = [str(field).lower().replace("-", "_") for field in header]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) > len(names):
            raise InputError(f"{file}, {name} row {number}: expected up to {len(names)} values")
    return [
        {field: str(value) for field, value in zip(names, row, strict=False) if value is not None}
        for row in rows
    ]
