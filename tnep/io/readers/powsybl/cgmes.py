"""Finds the equipment in the files of a CGMES model, to compare with what pypowsybl loaded."""

import io
import re
import zipfile
from urllib.parse import unquote_plus
from xml.etree import ElementTree

from tnep.io.readers.files import archive_members

# The classes that carry real power, and that pypowsybl keeps under their own identifiers.
_CARRY_POWER = (
    "ACLineSegment SeriesCompensator EquivalentBranch PowerTransformer EnergyConsumer ConformLoad "
    "NonConformLoad StationSupply EnergySource SynchronousMachine AsynchronousMachine "
    "ExternalNetworkInjection PowerElectronicsConnection CsConverter VsConverter"
).split()
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"


def read_equipment(data: io.BytesIO) -> tuple[dict[str, str], set[str]]:
    """Return the class of each running object that carries power, and what is out of service."""
    if not zipfile.is_zipfile(data):
        return {}, set()
    archive = zipfile.ZipFile(data)
    files = (name for name in archive_members(archive) if name.lower().endswith(".xml"))
    classes: dict[str, str] = {}
    owners: dict[str, str] = {}  # of terminals
    open_terminals, out_of_service = set(), set()
    for item in (item for file in files for item in ElementTree.fromstring(archive.read(file))):
        name = _identifier(item.get(f"{_RDF}ID") or item.get(f"{_RDF}about") or "")
        if (kind := item.tag.rpartition("}")[2]) in _CARRY_POWER:
            classes[name] = kind
        for value in item:
            attribute = value.tag.rpartition("}")[2]
            is_false = (value.text or "").strip() == "false"
            if attribute == "Terminal.ConductingEquipment":
                owners[name] = _identifier(value.get(f"{_RDF}resource", ""))
            elif attribute == "ACDCTerminal.connected" and is_false:
                open_terminals.add(name)
            elif attribute == "Equipment.inService" and is_false:
                out_of_service.add(name)
    off = out_of_service | {owners.get(terminal) for terminal in open_terminals}
    return {name: kind for name, kind in classes.items() if name not in off}, out_of_service


def _identifier(reference: str) -> str:
    return unquote_plus(re.sub("^(urn:uuid:|.*#)?_?", "", reference))
