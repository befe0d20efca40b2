"""Builds the links, which are controllable DC lines."""

from tnep.io.builder.buses import Buses, is_on
from tnep.io.layout.tables import Row
from tnep.io.size_limits import NO_LIMIT_MW
from tnep.io.source import Source
from tnep.model.assets import Links

Link = tuple[int, int, float, float, float, float]  # the fields of `Links`


def build_links(source: Source, rows: list[Row], buses: Buses) -> Links:
    links: list[Link] = []
    for row in rows:
        is_valid = None not in (row["max_mw"], row["loss_mw"], row["loss_share"])
        is_known = is_on(row) and buses.resolve_ends(row)
        if is_known and is_valid and not {row["from_bus"], row["to_bus"]} & buses.off:
            links += _links(source, row, buses)
    return Links(*zip(*links, strict=True)) if links else Links.none()  # type: ignore[arg-type]


def _links(source: Source, row: Row, buses: Buses) -> list[Link]:
    start, end = buses.position[row["from_bus"]], buses.position[row["to_bus"]]
    fixed, share = row["loss_mw"], row["loss_share"]
    low, high = -row["max_mw"] if row["min_mw"] is None else row["min_mw"], row["max_mw"]
    if low > high or not -1 < share < 1:
        message = (
            ("min_mw", "above the maximum")
            if low > high
            else ("loss_share", "not between -1 and 1")
        )
        source.errors.append(f"{row.location(message[0])}: {message[1]}")
        return []
    low, high = (min(max(limit, -NO_LIMIT_MW), NO_LIMIT_MW) for limit in (low, high))
    if not (row.table.is_headed("loss_share", "loss1") or row.table.is_headed("loss_mw", "loss0")):
        if low >= 0 or share == 0:
            return [(start, end, low, high, fixed, share)]
        # One link would gain in reverse what it loses forward.
        return [
            (start, end, 0.0, max(high, 0), fixed, share),
            (end, start, max(-high, 0), -low, 0.0, share),
        ]

    # MATPOWER applies a negative limit at the to end.
    low, high = ((mw + fixed) / (1 - share) if -NO_LIMIT_MW < mw < 0 else mw for mw in (low, high))
    if low > high:
        source.errors.append(f"{row.location('min_mw')}: no flow keeps both limits")
    if low < 0 < share:
        source.notes.append(
            f"{row.location()}: by the loss formula of its format this DC line makes power in "
            f"reverse, {share:.1%} of its flow, and a plan may rely on that; for losses both ways, "
            "write it as two lines that each run one way"
        )
    return [(start, end, low, high, fixed, share)]
