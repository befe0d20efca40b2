"""How the fields of another tool's component bear on a plan."""

from typing import Any, NamedTuple

Elements = dict[str, dict[str, Any]]  # by name, with values under our own columns


class Fields(NamedTuple):
    """Names, with spaces between them. The last three kinds are harmless."""

    modelled: str = ""
    refused: str = ""  # where they are set on an element in service, and bind
    unused: str = ""  # listed by name where they are set
    ac: str = ""  # for AC flows and short circuits; listed together
    labels: str = ""  # names and descriptions, which are not listed

    def treatments(self) -> dict[str, str]:
        return {name: kind for kind, names in self._asdict().items() for name in names.split()}


def records(table: Any) -> list[tuple[Any, dict[str, Any]]]:
    """A DataFrame's rows, each with its index."""
    return list(zip(table.index.tolist(), table.to_dict("records"), strict=True))
