"""Lists or refuses what a MATPOWER case holds beyond the model."""

import re

from tnep.io.readers.matpower.fields import COLUMNS, Case
from tnep.io.source import Source
from tnep.io.unmodelled import named_in

# Extensions that change what the network can carry or what can be built.
_REFUSED = re.compile(
    r"storage|switch|A|if|(bus|conv|branch)dc|dc(bus|branch|conv)|(bus|branch)_dc|vsc|tcsc"
    r"|ne_.*|.*_ne|ndgen|(load|storage|gen|generator)_extra|load|pst|sssc|dcline_\w+|softlims"
)
_DESCRIPTIONS = "geo|coord|loc|gmd|name|area|zone"  # such tables only describe the buses
_BUS_COLUMN = re.compile(r"(\w+_)?bus(_i|dc_i|ac_i)?|[ft]busdc")


def audit(source: Source, case: Case, fields: set[str]) -> None:
    read, refused = COLUMNS.keys() & case.matrices.keys(), set(COLUMNS)
    if source.settings.counts_operation:
        costs = case.matrices.get("dclinecost")
        are_free = costs and "dclinecost" not in case.unknown and not costs.values[:, 4:].any()
        read.add("gencost")
        refused |= {"N", "reserves"} if are_free else {"N", "reserves", "dclinecost"}
    empty = {name for name, matrix in case.matrices.items() if not matrix.values.size}
    for name in sorted(fields - read - (empty - case.unknown)):
        # A table of equipment is one whose %column_names% name a bus.
        columns = (name in case.matrices and case.matrices[name].column_names) or []
        is_asset = any(map(_BUS_COLUMN.fullmatch, columns)) and not re.search(_DESCRIPTIONS, name)
        is_refused = name in refused or _REFUSED.fullmatch(name) or is_asset or named_in(name)
        source.skip_component(name, bool(is_refused), f"mpc.{name}")
