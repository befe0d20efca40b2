"""Lists or refuses what a pandapower net holds beyond the model."""

from typing import Any

from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LINKS, LOADS
from tnep.io.readers.common.user_fields import audit_user_column, audit_user_table
from tnep.io.readers.frames import frame_sheet, is_frame
from tnep.io.readers.pandapower import fields
from tnep.io.source import AC_DATA, Source

# The table of tnep by whose rules a user's columns are checked.
_SCHEMAS = {"bus": BUSES, "dcline": LINKS}
_SCHEMAS |= dict.fromkeys("line ne_line trafo trafo3w impedance switch".split(), CORRIDORS)
_SCHEMAS |= dict.fromkeys("ext_grid gen sgen asymmetric_sgen".split(), GENERATORS)
_SCHEMAS |= dict.fromkeys("load asymmetric_load motor storage ward xward".split(), LOADS)
_VOLTAGE_CONTROLLERS = {"TrafoController", "ShuntController", "DmrControl", "VmSetTapControl"}
_VOLTAGE_CONTROLLERS |= {"BinarySearchControl", "DroopControl", "VDroopControl_local"}


def audit(source: Source, net: Any) -> None:
    source.add_unused(source.name, AC_DATA)
    treatments = fields.ATTRIBUTES.treatments()
    harmless = [*fields.HARMLESS, *filter(source.ignores, ["ne_line"])]
    harmless += () if source.settings.counts_operation else fields.COSTS
    for name, table in net.items():
        is_empty = table is None or (hasattr(table, "__len__") and not len(table))
        if name.startswith("_") or is_empty or name in fields.MODELLED:
            continue
        if name.startswith("res_"):
            source.skip_component("results", False)
        elif name in treatments:
            if treatments[name] == "unused":
                source.skip_component(name, False)
        elif not is_frame(table):
            audit_user_table(source, name)
        elif name in fields.REFUSED:
            source.skip_component(name, _moves_power(name, fields.in_service(net, name)))
        elif name in harmless:
            source.skip_component(name, False)
        elif name in fields.FIELDS:
            _audit_columns(source, net, name)
        else:
            audit_user_table(source, name, frame_sheet(name, table))


def _moves_power(name: str, rows: Any) -> bool:
    if name != "controller":
        return bool(len(rows))
    classes = ({kind.__name__ for kind in type(control).__mro__} for control in rows["object"])
    return any(not names & _VOLTAGE_CONTROLLERS for names in classes)


def _audit_columns(source: Source, net: Any, name: str) -> None:
    table, rows = net[name], fields.in_service(net, name)
    treatments = fields.FIELDS[name].treatments()
    states = [(False, 1) if name == "ne_line" else (True, 0)] * len(rows)
    for column in table.columns:
        treatment, shown = treatments.get(column), f"{name}.{column}"
        if treatment is None and table[column].notna().any():
            audit_user_column(source, name, _SCHEMAS.get(name), rows[column], states)
        elif treatment == "ac":
            source.skip_component(shown, False, AC_DATA)
        elif shown == "ext_grid.va_degree":
            # pandapower fixes the angle of each external grid, whereas tnep dispatches them freely.
            if len(rows) > 1:
                source.skip_component(shown, rows[column].nunique() > 1)
        elif treatment in ("unused", "refused") and _is_set(table[column]):
            source.skip_component(shown, treatment == "refused" and _is_set(rows[column]))


def _is_set(column: Any) -> bool:
    return bool(column.dropna().astype(bool).any())
