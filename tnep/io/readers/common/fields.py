"""How the fields of another tool's component bear on a plan."""

from typing import NamedTuple


class Fields(NamedTuple):
    """The names of a component's fields, separated by spaces and grouped by their treatment."""

    modelled: str = ""
    refused: str = ""  # if they are set on an element in service, and would change the plan
    unused: str = ""  # listed by name if they are set
    ac: str = ""  # for AC flows and short circuits; listed together as AC data
    labels: str = ""  # names and descriptions, which are not listed

    def treatments(self) -> dict[str, str]:
        return {name: kind for kind, names in self._asdict().items() for name in names.split()}

    def extended(self, **more: str) -> "Fields":
        return self._replace(**{kind: f"{getattr(self, kind)} {more[kind]}" for kind in more})
