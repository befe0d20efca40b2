"""Lists or refuses what a pypowsybl network holds beyond the model."""

from contextlib import suppress
from typing import Any

from tnep.io.readers.powsybl import fields
from tnep.io.source import AC_DATA, Source


def audit(source: Source, network: Any, extensions: list[str], running: dict[str, str]) -> None:
    """Audit a network. `running` has the class of each CGMES object that it should contain."""
    types, terminals = network.get_identifiables().type, network.get_terminals()
    connected = set(terminals.index[terminals.connected])
    source.add_unused(source.name, AC_DATA)
    for kind in types[~types.isin(fields.MODELLED)].unique():
        is_on = kind not in fields.REFUSED or not connected.isdisjoint(types.index[types == kind])
        name = fields.HARMLESS.get(kind) or fields.REFUSED.get(kind) or kind.lower()
        source.skip_component(name, is_on and kind not in fields.HARMLESS)
    for kind, what in (
        ("phase_tap_changers", "the control of taps and phase shifts"),
        ("batteries", "the range of batteries"),
        ("boundary_lines_generation", "the range of exchanges at the boundary"),
        ("hvdc_lines", "the resistance of DC lines"),
    ):
        if len(getattr(network, f"get_{kind}")()):
            source.add_unused(source.name, what)
    if len(network.get_loading_limits(show_inactive_sets=True)) > len(network.get_loading_limits()):
        source.add_unused(source.name, "groups of limits that are not selected")
    for name in extensions:
        with suppress(Exception):  # some have no table unless the network has them
            if name not in fields.EXTENSIONS and len(network.get_extensions(name)):
                source.add_unused(source.name, name)

    if len(angles := network.get_voltage_angle_limits()):
        is_on = angles.from_element_id.isin(connected) & angles.to_element_id.isin(connected)
        source.skip_component("voltage_angle_limits", is_on.any())
    if len(droop := network.get_extensions(fields.HVDC_DROOP)):
        lines = network.get_hvdc_lines().loc[droop.index]
        is_on = droop.enabled & lines.connected1 & lines.connected2
        source.skip_component("hvdc_angle_droop", is_on.any())
    if network.get_buses(all_attributes=True).fictitious_p0.any():
        source.skip_component("fictitious_p0", True)
    # pypowsybl drops the classes that it does not know, and the objects that it finds invalid.
    known = {*types.index, *network.get_aliases().alias}
    dropped = {kind: name for name, kind in running.items() if name not in known}
    for kind, name in dropped.items():
        refusal = f"{source.location}: pypowsybl does not read {kind} {name}, which is in service"
        source.add_unused(source.name, kind, refusal)
