"""Lists or refuses what a PSS/E file holds beyond the model."""

from tnep.io.readers.psse.fields import CASE, KINDS, RecordKind, name_of
from tnep.io.readers.psse.records import SURPLUS, RawRecord, Records, as_number
from tnep.io.readers.psse.topology import Topology
from tnep.io.source import AC_DATA, Source


def audit(source: Source, records: Records, topology: Topology) -> None:
    source.add_unused(source.name, AC_DATA)
    for name, kind in KINDS.items():
        if of_kind := records[name]:
            _list_harmless(source, kind, of_kind)
            _audit_surplus(source, of_kind)
        if of_kind and kind.refused_as:
            device = next((record for record in of_kind if _carries_power(record, topology)), None)
            shown = f"the {kind.title} in {device.location}" if device else None
            source.skip_component(kind.refused_as, device is not None, shown)
    for record in records["load"] + records["generator"] if records["subterm"] else ():
        if record.flag() and topology.is_cut_off(record):
            name = f"the {KINDS[record.kind].title} in {record.location}, behind open switches"
            source.add_unused(source.name, name)
    if source.settings.security != "none":
        _refuse_tapped_sections(source, records)


def _list_harmless(source: Source, kind: RecordKind, records: list[RawRecord]) -> None:
    if kind.unused_as:
        source.add_unused(source.name, kind.unused_as)
    for heading, fields in kind.harmless.items():
        names = [name_of(entry) for entry in fields.split()]
        if any(_is_set(record, name) for record in records for name in names):
            source.add_unused(source.name, heading)
    if kind.harmless and kind is not CASE:  # a row of RAWX may have fields of its of_kind
        for name in sorted(records[0].values.keys() - kind.defaults.keys() - {SURPLUS}):
            source.add_unused(source.name, f"{records[0].kind}.{name}")


def _is_set(record: RawRecord, name: str) -> bool:
    text = record.values.get(name, "").strip()
    return bool(text) and as_number(text) != float(KINDS[record.kind].defaults[name] or 0)


def _audit_surplus(source: Source, records: list[RawRecord]) -> None:
    """Where records are short, a long one belongs to another section or another version."""
    for record in records:
        if SURPLUS in record.values and as_number(record.values.get("stat", "")) != 0:
            is_short = KINDS[record.kind].unused_as or record.kind == "fixshunt"
            cause = "more fields than such a record has in the file's version"
            refusal = record.error_in(f"{cause}; check the version, and that no section is missing")
            source.add_unused(source.name, "SURPLUS FIELDS", str(refusal) if is_short else None)
            return


def _carries_power(device: RawRecord, topology: Topology) -> bool:
    match device.kind:
        case "ntermdc":
            return bool(device.integer("mdc"))
        case "facts":
            is_in_series = device.integer("mode") and device.integer("jbus")
            return bool(is_in_series) and topology.are_live(device, "ibus", "jbus")
        case "gne":
            return device.flag() and topology.are_live(device, "bus1")
    return device.flag() and topology.are_live(device, "ibus")


def _refuse_tapped_sections(source: Source, records: Records) -> None:
    """One section's outage is as bad as the whole line's, unless the line is tapped."""
    taps = {r.integer("ibus") for r in records["load"] + records["generator"] if r.flag()}
    for line in records["msline"]:
        if taps & {line.integer(f"dum{number}") for number in range(1, 10)}:
            shown = f"the outage of the whole multi-section line in {line.location}"
            source.skip_component(KINDS["msline"].unused_as, True, shown)
            return
