"""The style of figures: the user's labels, size and Matplotlib style, on top of the defaults."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
from matplotlib.rcsetup import cycler

from tnep.model.errors import InputError

_DEFAULTS: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": "small",
    "pdf.fonttype": 42,
    # Okabe and Ito's colours, which colour-blind readers can tell apart, and one of Tol's.
    "axes.prop_cycle": cycler(
        color="#E69F00 #009E73 #0072B2 #D55E00 #CC79A7 #56B4E9 #000000 #888888 #882255".split()
    ),
}
_PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False}  # a user's $ is a dollar
SIZE_RANGE = (1.5, 40)  # inches


@dataclass(frozen=True)
class FigureStyle:
    labels: Mapping[str, str] = field(default_factory=dict)  # by algorithm, or by a variant's name
    size: tuple[float, float] | None = None
    style: object = None  # whatever matplotlib.style.use takes

    def __post_init__(self) -> None:
        size, (low, high) = self.size, SIZE_RANGE
        if size is not None and not (len(size) == 2 and all(low <= side <= high for side in size)):
            raise InputError(f"size is a width and a height, from {low} to {high} inches")
        if "://" in str(self.style):
            raise InputError("style is a name or a file, not an address")
        try:
            with self.applied():
                pass
        except (OSError, ValueError, KeyError):
            known = ", ".join(name for name in matplotlib.style.available if name[0] != "_")
            raise InputError(f"style {self.style!r} is not a file or one of: {known}") from None

    @contextmanager
    def applied(self) -> Iterator[None]:
        chosen: list[Any] = self.style if isinstance(self.style, list) else [self.style or {}]
        with matplotlib.style.context([_DEFAULTS, *chosen, _PLAIN_TEXT]):
            yield

    def label(self, name: str) -> str:
        algo, space, params = name.partition(" ")
        return self.labels.get(name, self.labels.get(algo, algo) + space + params)
