"""CGMES and IIDM, through pypowsybl, and what of them is not modelled."""

import io
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from tnep.io.limits import read_bytes, refuse_large_archive
from tnep.io.readers.common.libraries import library
from tnep.io.readers.files import decode
from tnep.io.readers.folder import entries
from tnep.io.readers.powsybl.cgmes import Equipment, members, read_equipment
from tnep.io.readers.powsybl.reader import HVDC_RANGE, Grid
from tnep.io.readers.psse import reader as psse
from tnep.io.source import AC_DATA, Source, listed
from tnep.model.errors import InputError

SUFFIXES = (*psse.SUFFIXES, ".zip", ".xml", ".xiidm")
# Every type of element in pypowsybl. One that is in none of these is refused.
_MODELLED = (
    "NETWORK SUBSTATION VOLTAGE_LEVEL BUS BUSBAR_SECTION SWITCH LINE TIE_LINE BOUNDARY_LINE "
    "TWO_WINDINGS_TRANSFORMER THREE_WINDINGS_TRANSFORMER GENERATOR BATTERY LOAD SHUNT_COMPENSATOR "
    "HVDC_LINE HVDC_CONVERTER_STATION"
).split()
_HARMLESS = {  # as "Not used" lists them; a DC grid acts only through its converters
    "STATIC_VAR_COMPENSATOR": "static_var_compensators",
    "AREA": "areas",
    "GROUND": "grounds",
    "OVERLOAD_MANAGEMENT_SYSTEM": "overload_management_systems",
} | dict.fromkeys(("DC_BUS", "DC_NODE", "DC_LINE", "DC_SWITCH", "DC_GROUND"), "dc_lines")
_REFUSED = {  # while they are connected
    "VOLTAGE_SOURCE_CONVERTER": "voltage_source_converters",
    "LINE_COMMUTATED_CONVERTER": "dc_lines",
}
# Of the extensions, these shape the plan. Any other is harmless, and is listed.
_DROOP = "hvdcAngleDroopActivePowerControl"
_READ_EXTENSIONS = (_DROOP, HVDC_RANGE, "substationPosition", "cgmesMetadataModels")


def read_powsybl(source: Source, path: Path) -> None:
    """A folder holds the XML files of one CGMES model."""
    if path.is_file() and path.suffix.lower() in psse.SUFFIXES:
        text, note = decode(path, source.settings.encoding)
        source.notes += [note] if note else []
        return psse.read_psse(source, text)
    data = _zipped(source, path) if path.is_dir() else io.BytesIO(read_bytes(path))
    if (text := _zipped_case(source, path, data)) != "":
        return psse.read_psse(source, text)
    with library("pypowsybl", source.place, "IIDM, or CGMES with its boundary set") as powsybl:
        if path.is_dir():
            network = powsybl.network.load_from_binary_buffer(data)
        else:
            network = powsybl.network.load(path.absolute())
        is_archive = zipfile.is_zipfile(data)
        equipment = read_equipment(zipfile.ZipFile(data)) if is_archive else Equipment({}, set())
        Grid(source, network, equipment.out_of_service).read()
        _account(source, network, powsybl.network.get_extensions_names())
        _refuse_dropped(source, network, equipment)
    return None


def _zipped(source: Source, folder: Path) -> io.BytesIO:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in entries(folder):
            if path.suffix.lower() == ".xml":
                archive.writestr(path.name, read_bytes(path))
            elif not source.is_apart(path):
                source.add_unused(path.name, path.name)
    return buffer


def _zipped_case(source: Source, path: Path, data: io.BytesIO) -> str:
    """The text of the PSS/E file in an archive, if it is one and has one."""
    if path.suffix.lower() != ".zip":
        return ""
    try:
        archive = zipfile.ZipFile(data)
        refuse_large_archive(path, archive)
        names = members(archive)
        cases = [name for name in names if name.lower().endswith(psse.SUFFIXES)]
        content = archive.read(cases[0]) if cases else b""
    except InputError:
        raise
    except Exception as error:  # zipfile raises many kinds
        raise InputError(f"{path}: cannot unpack it ({error})") from None
    if len(cases) > 1:
        raise InputError(f"{path}: holds several cases ({listed(cases, 5)}); unpack one")
    for name in names:
        if name not in cases and (cases or not name.lower().endswith((".xml", "iidm", ".zip"))):
            source.add_unused(source.name, name)
    try:
        return content.decode(source.settings.encoding or "utf-8-sig")
    except (UnicodeError, LookupError):
        return content.decode("cp1252", "replace")


def _account(source: Source, network: Any, extensions: list[str]) -> None:
    types, terminals = network.get_identifiables().type, network.get_terminals()
    connected = set(terminals.index[terminals.connected])
    source.add_unused(source.name, AC_DATA)
    for kind in types[~types.isin(_MODELLED)].unique():
        is_on = kind not in _REFUSED or not connected.isdisjoint(types.index[types == kind])
        name = _HARMLESS.get(kind) or _REFUSED.get(kind) or kind.lower()
        source.skip_component(name, changes_result=is_on and kind not in _HARMLESS)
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
            if name not in _READ_EXTENSIONS and len(network.get_extensions(name)):
                source.add_unused(source.name, name)

    if len(angles := network.get_voltage_angle_limits()):
        is_on = angles.from_element_id.isin(connected) & angles.to_element_id.isin(connected)
        source.skip_component("voltage_angle_limits", changes_result=is_on.any())
    if len(droop := network.get_extensions(_DROOP)):
        lines = network.get_hvdc_lines().loc[droop.index]
        is_on = droop.enabled & lines.connected1 & lines.connected2
        source.skip_component("hvdc_angle_droop", changes_result=is_on.any())
    if network.get_buses(all_attributes=True).fictitious_p0.any():
        source.skip_component("fictitious_p0", changes_result=True)


def _refuse_dropped(source: Source, network: Any, equipment: Equipment) -> None:
    """pypowsybl passes over classes that it does not know, and objects that it finds faulty."""
    known = {*network.get_identifiables().index, *network.get_aliases().alias}
    dropped = {kind: name for name, kind in equipment.running.items() if name not in known}
    for kind, name in dropped.items():
        refusal = f"{source.place}: pypowsybl does not read {kind} {name}, which is in service"
        source.add_unused(source.name, kind, refusal)
