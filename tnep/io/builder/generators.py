"""Keeps the generators apart, for a system that has their costs or their outages."""

from typing import Any, NamedTuple

import numpy as np

from tnep.io.builder.buses import Buses
from tnep.io.builder.cost_curves import Segments, segments_of
from tnep.io.builder.injections import Timeline
from tnep.io.layout.tables import Row
from tnep.io.size_limits import MAX_CELLS, NO_LIMIT_MW
from tnep.io.source import Source
from tnep.model.arrays import Floats
from tnep.model.assets import CostSegments
from tnep.model.errors import InputError


class _Block(NamedTuple):
    unit: int
    bus: int
    price: float
    min_mw: float
    max_mw: float
    min_factor: int
    max_factor: int
    has_profile: bool


class GeneratorList:
    """`scale` is system.generation_scale by scenario. It also scales a generator's costs."""

    def __init__(self, source: Source, buses: Buses, scale: Floats) -> None:
        self._source, self._buses, self._scale = source, buses, scale
        self.names: list[str] = []
        self.fixed_cost = np.zeros(len(scale))
        self._blocks: list[_Block] = []
        self._factors: dict[bytes, int] = {}
        self._excess = 0.0

    def add_buses(self, min_mw: Floats, max_mw: Floats) -> None:
        """Add one generator for each bus that generates. The limits are scenarios × buses."""
        source, table, labels = self._source, self._buses.table, list(self._buses.position)
        generating = np.flatnonzero(((min_mw != 0) | (max_mw != 0)).any(axis=0)).tolist()
        if not generating:
            return
        if source.settings.counts_operation:
            source.errors.append(
                f"{table.source}: the generation at bus {labels[generating[0]]} has no price, "
                "which system.objective=total needs; list the generators in a table, with "
                "bus, max_mw and cost_per_mwh"
            )
        elif ((min_mw > max_mw) & (max_mw == 0)).any():
            source.errors.append(
                f"{table.source}: a bus's minimum cannot be shared among its generators; "
                "give each generator its min_mw"
            )
        source.notes.append(
            "The generation that the bus table gives counts as one generator at each bus"
        )
        for bus in generating:
            low = min_mw[:, bus].clip(max=0) if source.settings.ignore_gen_min else min_mw[:, bus]
            self._add(f"at bus {labels[bus]}", bus, _linear(1, 1, 0), low, max_mw[:, bus], False)

    def add_row(self, row: Row, timeline: Timeline) -> None:
        min_mw, max_mw = row["min_mw"], row["max_mw"]
        if min_mw is None or max_mw is None or min_mw > max_mw:
            return  # its error is recorded
        in_service, low, high = np.zeros((3, len(self._scale)))
        span = timeline.span(row)
        in_service[span], high[span] = 1, timeline.factor(row)
        low[span] = timeline.factor(row, "min_profile")
        min_mw, max_mw = np.clip([min_mw, max_mw], -NO_LIMIT_MW, NO_LIMIT_MW)
        if self._source.settings.ignore_gen_min and row["min_profile"] is None:
            min_mw = min(min_mw, 0)
        elif self._source.settings.ignore_gen_min:
            min_mw, low = 1, np.minimum(min_mw * low, 0)
        try:
            segments = self._segments(row, min_mw, max_mw)
        except InputError as error:
            self._source.errors.append(str(error))
            return
        self.fixed_cost += segments.fixed_cost * in_service * self._scale
        self._excess += segments.excess
        name = row["generator"] if row.table.take_if_valid("generator") else None
        name = name or f"{row.name.removeprefix('generator ')} at bus {row['bus']}"
        self._add(
            name, self._buses.position[row["bus"]], segments, low, high, row["profile"] is not None
        )

    def _segments(self, row: Row, min_mw: float, max_mw: float) -> Segments:
        settings, table = self._source.settings, row.table
        if not settings.counts_operation:
            return _linear(min_mw, max_mw, 0)
        if curve := self._source.curves.get(row.name):
            table.take("cost_per_mwh")
            return segments_of(curve, min_mw, max_mw, settings.cost_segments)
        has_column = table.take("cost_per_mwh")
        if (
            row["cost_per_mwh"] is not None
            or min_mw == max_mw == 0
            or "cost_per_mwh" in table.errors
        ):
            return _linear(min_mw, max_mw, row["cost_per_mwh"] or 0)
        needed = "which system.objective=total needs"
        if has_column:
            raise InputError(
                f"{row.location('cost_per_mwh')}: no price, {needed}; a free one has 0"
            )
        if table.header.sheet.role:
            raise InputError(f"{row.location()}: the unit has no cost, {needed}")
        raise InputError(
            f"{table.header.location}: the generators have no column cost_per_mwh, {needed}; name "
            f"yours with {table.header.suggestion('cost_per_mwh')}"
        )

    def _add(
        self, name: str, bus: int, segments: Segments, low: Floats, high: Floats, has_profile: bool
    ) -> None:
        """Add a generator's segments. The first holds its minimum, and the others start at zero."""
        factors = [
            self._factors.setdefault((factor * self._scale + 0).tobytes(), len(self._factors))
            for factor in (low, high)
        ]
        ranges = [
            segments.ends[:2].tolist(),
            *([0, width] for width in np.diff(segments.ends[1:]).tolist()),
        ]
        for price, (min_mw, max_mw) in zip(segments.prices.tolist(), ranges, strict=True):
            block = len(self.names), bus, price, min_mw, max_mw, factors[0], factors[1], has_profile
            self._blocks.append(_Block(*block))
        self.names.append(name)

    def blocks(self) -> CostSegments | None:
        source = self._source
        if len(self._blocks) * len(self._scale) > MAX_CELLS:
            raise InputError(
                f"{source.location}: generators × scenarios is above {MAX_CELLS:,}, the limit"
            )
        if self._excess:
            source.notes.append(
                f"Bent cost curves are read as {source.settings.cost_segments} straight pieces "
                f"each (system.cost_segments), which overstates an hour by at most "
                f"{self._excess:,.4g}"
            )
        if not self._blocks:
            return None
        columns: list[Any] = list(zip(*self._blocks, strict=True))
        columns.append([np.frombuffer(factor) for factor in self._factors])
        return CostSegments(*columns)


def _linear(min_mw: float, max_mw: float, price: float) -> Segments:
    return Segments(np.array([min_mw, max_mw], float), np.array([price], float), 0.0)
