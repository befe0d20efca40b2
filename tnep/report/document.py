"""The parts of a report. All text in them is plain; each output format escapes it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Notice:
    """A warning with a list."""

    title: str
    items: list[str]


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the others are numbers, set flush right
    later_text: frozenset[int] = frozenset()  # but for these, on a page

    def is_text(self, column: int) -> bool:
        return column < self.text_columns or column in self.later_text


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: Any
    wide: bool = False
    is_for_print: bool = False  # a screen has the interactive map instead


@dataclass(frozen=True)
class Facts:
    items: list[tuple[str, str]]


@dataclass(frozen=True)
class NetworkMap:
    data: dict[str, Any]
    style: str  # trusted, as are the scripts
    scripts: tuple[str, ...]


Block = Heading | Paragraph | Notice | Command | Table | Picture | Facts | NetworkMap
NONE = "–"


def count(value: float) -> str:
    return f"{value:,.0f}" if value < float("inf") else "∞"


def seconds(value: float) -> str:
    return f"{value:,.2f}" if value >= 0.1 else f"{value:.3f}"
