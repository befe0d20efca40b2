"""What a reader hands to the builder: sheets of cells, and the input that it did not use."""

import os
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from tnep.io.settings import SystemSettings
from tnep.model.arrays import Floats, Label
from tnep.model.defaults import defaults

Cell = str | float  # "" if empty
AC_DATA = "AC data"  # in a note, for all the columns that only an AC power flow needs


def as_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 10**308:
        return float(value)
    return value if isinstance(value, float) else "" if value is None else str(value).strip()


@dataclass(frozen=True, eq=False)
class Sheet:
    source: str  # begins an error message
    name: str
    rows: list[tuple[int, list[Cell]]]  # the rows that are not empty, with their numbers
    owner: str  # its short name in a note
    separator: str | None = None
    note: str | None = None
    has_one_header: bool = False  # one header, and then only data
    is_named: bool = True  # False where its name says little, as in a workbook beside CSV files
    holds_candidates: bool = False  # as system.candidates says; nothing else in it is read
    role: str | None = None  # if the reader knows it
    row_names: list[str] | None = None  # by number, in place of "row 7"
    listed_as: dict[str, str] = field(default_factory=dict)  # unused columns, as the note has them

    @property
    def names(self) -> tuple[str, str]:
        """The names by which a setting may refer to this sheet."""
        return self.name, self.owner

    def row_name(self, number: int) -> str:
        return self.row_names[number] if self.row_names else f"row {number}"


class UnusedInput(NamedTuple):
    """Input that is not used. With a `refusal`, it stops the run until it is ignored."""

    owner: str
    name: str
    refusal: str | None = None
    shown: str | None = None  # in the note, if not as `name`
    table: str = ""  # that a column is in; TABLE:NAME ignores it there alone
    if_ignored: str = ""  # what the run then assumes


class Profiles(NamedTuple):
    """The profiles' factors, with one entry for each scenario. A stage of None means all."""

    source: str
    labels: list[Label]
    stages: list[Label | None]
    factors: dict[Label, Floats]
    hours: Floats | None = None  # if operation counts, and they are given


class CostCurve(NamedTuple):
    """Cost per hour against MW: a polynomial with the highest power first, or points."""

    location: str
    coefficients: tuple[float, ...] = ()
    points: tuple[tuple[float, float], ...] = ()


@dataclass
class Source:
    location: str
    settings: SystemSettings
    sheets: list[Sheet] = field(default_factory=list)
    profiles: Profiles | None = None
    curves: dict[str, CostCurve] = field(default_factory=dict)  # by the name of a generator's row
    costs_are_in_money: bool = False  # circuits cost what they do in the money of the prices
    has_valid_ac_data: bool = True  # false if code that is not run would change it
    merged_buses: dict[Label, Label] = field(default_factory=dict)  # by a closed switch
    unused_inputs: list[UnusedInput] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    missing_input: set[str] = field(
        default_factory=set
    )  # the errors that an unread table would explain
    notes: list[str] = field(default_factory=list)
    unused_notes: list[str] = field(default_factory=list)  # notes that belong beside the verdict

    @property
    def name(self) -> str:
        return Path(self.location).name

    def add_unused(self, owner: str, name: str, refusal: str | None = None) -> None:
        self.unused_inputs.append(UnusedInput(owner, name, refusal))

    def skip_component(self, name: str, changes_result: bool, shown: str | None = None) -> None:
        """Record a part of another tool's network that is not read."""
        refusal = (
            f"{self.location}: {shown or name} would change the result, and tnep does not model it"
        )
        self.unused_inputs.append(
            UnusedInput(self.name, name, refusal if changes_result else None, shown)
        )

    @property
    def refusals(self) -> list[UnusedInput]:
        """The unused input that stops the run."""
        return list(filter(self.is_stopped_by, self.unused_inputs))

    def is_stopped_by(self, unused: UnusedInput) -> bool:
        names = unused.name, unused.owner, f"{unused.table}:{unused.name}"
        return bool(unused.refusal) and not self.ignores(*names)

    def add_missing_input(self, message: str) -> None:
        self.errors.append(message)
        self.missing_input.add(message)

    def note_no_effect(self, setting: str, reason: str) -> None:
        """Note that a setting has no effect, if the user has changed it."""
        value, usual = getattr(self.settings, setting), defaults("system", "file")[setting]
        if value != usual:
            self.unused_notes.append(f"system.{setting}={value} has no effect, as {reason}")

    def is_apart(self, path: Path) -> bool:
        """Whether a file in a folder is the one of system.candidates, which is read separately."""
        named = self.settings.candidates_file
        return named is not None and path.resolve() == Path(os.path.expanduser(named)).resolve()

    def ignores_sheet(self, sheet: Sheet) -> bool:
        """The only sheet is never meant: season.csv may have a column Season."""
        return self.ignores(*sheet.names) and not self.is_only(sheet)

    def is_only(self, sheet: Sheet) -> bool:
        return [other for other in self.sheets if not other.holds_candidates] == [sheet]

    def ignores(self, *names: object) -> bool:
        return any(same_name(name, entry) for name in names for entry in self.settings.ignore)


def name_key(name: object) -> str:
    """Return a key that is the same for a name in any letter case and spacing."""
    text = f"{name:.15g}" if isinstance(name, float) else str(name)
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def same_name(one: object, other: object) -> bool:
    return name_key(one) == name_key(other)


def as_list(names: str | list[str]) -> list[str]:
    return names if isinstance(names, list) else [names]


def listed(names: list[str], limit: int, comma: str = ", ") -> str:
    return comma.join(names[:limit]) + f" and {len(names) - limit} more" * (len(names) > limit)
