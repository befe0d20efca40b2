"""The parts of a report. All text in them is plain; each output format escapes it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False
    is_introduction: bool = False  # it says what a section is for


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
    name: str  # also the name of its files
    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the columns after these hold numbers, and are aligned right
    later_text: frozenset[int] = frozenset()  # further columns that a page shows as text

    def is_text(self, column: int) -> bool:
        return column < self.text_columns or column in self.later_text


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: "Figure"
    wide: bool = False
    is_for_print: bool = False  # a screen shows the interactive map instead


@dataclass(frozen=True)
class Facts:
    items: list[tuple[str, str]]


@dataclass(frozen=True)
class NetworkMap:
    data: dict[str, object]
    style: str  # the style and the scripts are not escaped
    scripts: tuple[str, ...]


Block = Heading | Paragraph | Notice | Command | Table | Picture | Facts | NetworkMap
NONE = "–"


def count(value: float) -> str:
    return f"{value:,.0f}" if value < float("inf") else "∞"


def seconds(value: float) -> str:
    return f"{value:,.2f}" if value >= 0.1 else f"{value:.3f}"
