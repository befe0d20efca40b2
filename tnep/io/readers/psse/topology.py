"""Which bus each piece of equipment is at, once switches have joined and split the file's buses."""

from collections import Counter, defaultdict
from typing import Generic, TypeVar

from tnep.io.readers.psse.records import RawRecord, Records
from tnep.io.source import Source
from tnep.model.arrays import Label

ISOLATED = 4
ZERO_REACTANCE_PU = 1e-4  # PSS/E takes a reactance up to this for none
Node = tuple[int, int]  # a substation, and a node in it
Terminal = tuple[int, str, str, frozenset[int]]  # bus, type, identifier and the other buses
# By kind of record: the type of its terminals in a substation, its identifier, and its buses.
_EQUIPMENT = {
    "load": ("L", "loadid", "ibus"),
    "fixshunt": ("F", "shntid", "ibus"),
    "swshunt": ("S", "shntid", "ibus"),
    "generator": ("M", "machid", "ibus"),
    "indmach": ("I", "imid", "ibus"),
    "acline": ("B", "ckt", "ibus jbus"),
    "sysswd": ("B", "ckt", "ibus jbus"),
    "transformer": ("2", "ckt", "ibus jbus kbus"),
    "twotermdc": ("D", "name", "ipr"),
    "vscdc": ("V", "name", "ibus1"),
    "facts": ("A", "name", "ibus"),
    "gne": ("G", "name", "bus1"),
}
_CONNECTIONS = set("B23DVNA")
T = TypeVar("T")


class _Groups(Generic[T]):
    """Disjoint sets. The first item to be seen represents its group."""

    def __init__(self) -> None:
        self._parent: dict[T, T] = {}
        self._order: dict[T, int] = {}

    def find(self, item: T) -> T:
        self._order.setdefault(item, len(self._order))
        while (parent := self._parent.get(item, item)) != item:
            self._parent[item] = self._parent.get(parent, parent)
            item = parent
        return item

    def join(self, one: T, other: T) -> None:
        first, second = sorted((self.find(one), self.find(other)), key=self._order.__getitem__)
        self._parent[second] = first


class Topology:
    def __init__(self, source: Source, records: Records) -> None:
        self._source, self._records = source, records
        self.base_mva = records["caseid"][0].number("sbase", minimum=1e-6)
        self.buses: dict[Label, RawRecord] = {}  # the part of a split bus has that bus's record
        for bus in records["bus"]:
            if self.buses.setdefault(number := bus.integer("ibus"), bus) is not bus:
                raise bus.error_in(f"bus {number} is also in {self.buses[number].location}")
        self.isolated = {
            n for n, bus in self.buses.items() if bus.integer("ide", range(-2, 5)) == ISOLATED
        }
        self._joined = _Groups[Label]()
        for label in self.buses:
            self._joined.find(label)
        self._moved: dict[Terminal, Label | None] = {}  # None if it is switched off
        self._read_substations()
        for switch in records["sysswd"]:
            if switch.flag() and self.are_live(switch, "ibus", "jbus") and is_ideal(switch):
                self._joined.join(self.at(switch, "ibus"), self.at(switch, "jbus"))

    def label(self, bus: Label) -> Label:
        """Return the label of the bus into which this bus is merged, or else its own."""
        return self._joined.find(bus)

    def number(self, record: RawRecord, field: str) -> int:
        number = abs(record.integer(field))  # a sign marks the metered end
        if number not in self.buses:
            raise record.error_in(f"there is no bus {number}")
        return number

    def kv(self, record: RawRecord, field: str) -> float:
        return self.buses[self.number(record, field)].number("baskv")

    def at(self, record: RawRecord, field: str = "ibus") -> Label:
        return self.label(self._part(record, field) or self.number(record, field))

    def are_live(self, record: RawRecord, *fields: str) -> bool:
        """Whether none of these ends is at an isolated bus, or behind an open switch."""
        is_isolated = any(abs(record.integer(field)) in self.isolated for field in fields)
        return not is_isolated and all(self._part(record, field) is not None for field in fields)

    def is_cut_off(self, record: RawRecord) -> bool:
        """Whether open switches separate a load or a generator from a bus that is in service."""
        return record.integer("ibus") not in self.isolated and self._part(record, "ibus") is None

    def _part(self, record: RawRecord, field: str) -> Label | None:
        bus = self.number(record, field)
        if not self._moved:
            return bus
        kind, identifier, ends = _EQUIPMENT[record.kind]
        others = {abs(record.integer(end)) for end in ends.split()} - {0, bus}
        kind = "3" if kind == "2" and len(others) == 2 else kind
        return self._moved.get(_terminal(bus, kind, record.text(identifier), others), bus)

    def _read_substations(self) -> None:
        """A bus is its busiest group of joined nodes. Any other group is a new bus, or is dead."""
        nodes = {(n.integer("isub"), n.integer("inode")): n for n in self._records["subnode"]}
        groups = self._join_nodes(nodes)
        attached: defaultdict[Node, list[Terminal]] = defaultdict(list)
        for record in self._records["subterm"]:
            others = {record.integer("jbus"), record.integer("kbus")} - {0}
            bus, node = record.integer("ibus"), _node(nodes, record, "inode")
            terminal = _terminal(bus, record.text("type").upper(), record.text("eqid"), others)
            self._moved[terminal] = None
            if self._is_on(nodes[node]):
                attached[groups.find(node)].append(terminal)

        def connections(group: Node) -> int:
            return sum(terminal[1] in _CONNECTIONS for terminal in attached[group])

        def is_fed(group: Node) -> bool:
            return bool(connections(group)) and len(attached[group]) > 1

        by_bus: defaultdict[int, list[Node]] = defaultdict(list)
        for node in filter(lambda node: self._is_on(nodes[node]), nodes):
            by_bus[self.number(nodes[node], "ibus")].append(groups.find(node))
        labels: dict[Node, Label] = {}
        for bus, parts in by_bus.items():
            size = Counter(parts)
            main = max(parts, key=lambda g: (is_fed(g) * connections(g), size[g], len(attached[g])))
            self._joined.join(labels.setdefault(main, bus), bus)
        for group, terminals in attached.items():
            if group not in labels and is_fed(group):
                bus = self.number(nodes[group], "ibus")
                labels[group] = f"{bus} node {group[1]}"
                self.buses[labels[group]] = self.buses[bus]
            self._moved |= dict.fromkeys(terminals, labels.get(group))

    def _is_on(self, node: RawRecord) -> bool:
        return node.flag() and node.integer("ibus") not in self.isolated

    def _join_nodes(self, nodes: dict[Node, RawRecord]) -> _Groups[Node]:
        groups = _Groups[Node]()
        # Status 2 is a switch that is stuck closed.
        for switch in (s for s in self._records["subswd"] if s.integer("stat", range(3))):
            ends = [_node(nodes, switch, end) for end in ("inode", "jnode")]
            if all(self._is_on(nodes[end]) for end in ends):
                groups.join(*ends)
                if not is_ideal(switch):
                    shown = "the ratings and reactances of switches in substations"
                    self._source.skip_component("SUBSTATION SWITCH LIMITS", True, shown)
        return groups


def is_ideal(switch: RawRecord) -> bool:
    """Whether a switch has no reactance and no rating, and so merges two buses when closed."""
    return abs(switch.number("xpu")) <= ZERO_REACTANCE_PU and not switch.number("rate1", minimum=0)


def _terminal(bus: int, kind: str, identifier: str, others: set[int]) -> Terminal:
    return bus, kind, identifier.upper(), frozenset(others if kind in "B23" else ())


def _node(nodes: dict[Node, RawRecord], record: RawRecord, field: str) -> Node:
    node = record.integer("isub"), record.integer(field)
    if node not in nodes:
        raise record.error_in(f"substation {node[0]} has no node {node[1]}")
    return node
