"""The equipment in the files of a CGMES model, to hold against what pypowsybl made of them."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote_plus
from xml.etree import ElementTree

# The classes that carry real power, and that pypowsybl keeps under their own identifiers.
_CARRY_POWER = (
    "ACLineSegment SeriesCompensator EquivalentBranch PowerTransformer EnergyConsumer ConformLoad "
    "NonConformLoad StationSupply EnergySource SynchronousMachine AsynchronousMachine "
    "ExternalNetworkInjection PowerElectronicsConnection CsConverter VsConverter"
).split()
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"


class Equipment(NamedTuple):
    running: dict[str, str]  # the class of each that carries power, by identifier
    out_of_service: set[str]


def read_equipment(archive: zipfile.ZipFile) -> Equipment:
    classes: dict[str, str] = {}
    owners: dict[str, str] = {}  # of terminals
    open_terminals, out_of_service = set(), set()
    for item in _objects(archive):
        name = _identifier(item.get(f"{_RDF}ID") or item.get(f"{_RDF}about") or "")
        if (kind := item.tag.rpartition("}")[2]) in _CARRY_POWER:
            classes[name] = kind
        for value in item:
            attribute, is_false = (
                value.tag.rpartition("}")[2],
                (value.text or "").strip() == "false",
            )
            if attribute == "Terminal.ConductingEquipment":
                owners[name] = _identifier(value.get(f"{_RDF}resource", ""))
            elif attribute == "ACDCTerminal.connected" and is_false:
                open_terminals.add(name)
            elif attribute == "Equipment.inService" and is_false:
                out_of_service.add(name)
    off = out_of_service | {owners.get(terminal) for terminal in open_terminals}
    return Equipment({own: kind for own, kind in classes.items() if own not in off}, out_of_service)


def members(archive: zipfile.ZipFile) -> list[str]:
    """Its files, without the hidden ones that macOS adds."""
    return [name for name in archive.namelist() if not re.search(r"(^|/)\.[^/]*$|/$", name)]


def _objects(archive: zipfile.ZipFile) -> Iterator[ElementTree.Element]:
    for name in members(archive):
        if name.lower().endswith(".xml"):
            yield from ElementTree.parse(io.BytesIO(archive.read(name))).getroot()


def _identifier(reference: str) -> str:
    return unquote_plus(re.sub("^(urn:uuid:|.*#)?_?", "", reference))
