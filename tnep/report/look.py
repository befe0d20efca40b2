"""How figures look: the user's labels, size and style, on top of ours."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
from matplotlib.rcsetup import cycler

from tnep.model.errors import InputError

STYLE: Any = {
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
PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False}  # a user's $ is a dollar
INCHES = (1.5, 40)


@dataclass(frozen=True)
class Look:
    labels: Mapping[str, str] = field(default_factory=dict)  # by algorithm, or by a variant's name
    size: tuple[float, float] | None = None
    style: Any = None  # whatever matplotlib.style.use takes

    def __post_init__(self) -> None:
        if self.size is not None and not (
            len(self.size) == 2 and all(INCHES[0] <= side <= INCHES[1] for side in self.size)
        ):
            raise InputError("size is a width and a height, from {} to {} inches".format(*INCHES))
        if "://" in str(self.style):
            raise InputError("style is a name or a file, not an address")
        try:
            with self.applied():
                pass
        except (OSError, ValueError, KeyError):
            known = ", ".join(name for name in matplotlib.style.available if name[0] != "_")
            raise InputError(
                f"style {self.style!r} is no style file, nor one of: {known}"
            ) from None

    @contextmanager
    def applied(self) -> Iterator[None]:
        own = self.style if isinstance(self.style, list) else [self.style or {}]
        with matplotlib.style.context([STYLE, *own, PLAIN_TEXT]):
            yield

    def label(self, name: str) -> str:
        algo, space, params = name.partition(" ")
        return self.labels.get(name, self.labels.get(algo, algo) + space + params)
