"""The columns of every table: one definition for the reader, its messages, templates and docs."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from tnep.io.limits import MAX_CIRCUITS, MAX_MAGNITUDE

# Units that a header or a row of units may name, with their factors. The first is the default.
POWER = {"mw": 1.0, "mva": 1.0, "kw": 1e-3, "kva": 1e-3, "gw": 1e3}
REACTANCE = {"pu": 1.0, "%": 0.01}
ANGLE = {"deg": 1.0, "degrees": 1.0, "rad": 180 / math.pi}
# Units that cannot be converted without data that the tables lack.
OTHER_UNITS = ("pu", "ohm", "ohms", "a", "ka", "kv", "mvar", "mwh", "gwh", "w")


TOTALS = ("total", "totals", "totales", "totais", "sum", "suma", "soma")


def plain(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", text).casefold())


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["label", "count", "number"]
    meaning: str
    aliases: str = ""
    required: bool = True
    default: float | None = None
    units: dict[str, float] = field(default_factory=dict)
    minimum: float = -MAX_MAGNITUDE
    maximum: float = MAX_MAGNITUDE

    def fault(self, value: float) -> str | None:
        """What is wrong with a number in this column, if anything."""
        if math.isnan(value):
            return "NaN is not a number"
        if self.kind == "count" and not float(value).is_integer():
            return f"{value:g} is not a whole number"
        if value < self.minimum:
            return f"{value:g} is " + (
                "negative" if self.minimum == 0 else f"below {self.minimum:g}"
            )
        if value > self.maximum:
            return f"{value:g} is above the limit of {self.maximum:g}"
        return None


@dataclass(frozen=True)
class Schema:
    name: str
    aliases: str
    columns: tuple[Column, ...]
    one_of: tuple[str, ...] = ()

    def is_named(self, text: str) -> bool:
        return plain(text) in map(plain, [self.name, *self.aliases.split()])

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def _headers(self) -> dict[str, tuple[Column, str]]:
        headers = {}
        for column in self.columns:
            for name in map(plain, [column.name, *column.aliases.split()]):
                for unit in (*column.units, *OTHER_UNITS) if column.units else ():
                    # Single letters glued to a name would swallow other columns, such as xa.
                    if len(unit) > 1 or unit == "%":
                        headers[name + unit] = (column, unit)
        for column in self.columns:
            for name in map(plain, [column.name, *column.aliases.split()]):
                headers[name] = (column, "")
        return headers

    def match(self, header: str) -> tuple[Column, str] | None:
        """The column that `header` names, and the unit that it states."""
        if bracketed := re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\s*", header, re.DOTALL):
            found = self._headers.get(plain(bracketed[1]))
            return found and (found[0], plain(bracketed[2]))
        return self._headers.get(plain(header))

    def missing(self, present: set[str]) -> list[str]:
        names = [c.name for c in self.columns if c.required and c.name not in present]
        if self.one_of and not present.intersection(self.one_of):
            names.append(" or ".join(self.one_of))
        return names


def _count(name: str, meaning: str, aliases: str, required: bool = True) -> Column:
    return Column(name, "count", meaning, aliases, required, minimum=0, maximum=MAX_CIRCUITS)


def _angle(name: str, meaning: str, aliases: str, default: float) -> Column:
    return Column(name, "number", meaning, aliases, False, default, ANGLE, -math.inf, math.inf)


_STAGE = "period etapa estagio periodo"
_FROM = Column(
    "from_bus",
    "label",
    "One end",
    "from f_bus bus_from ni i de desde origen origem barra_de barra_origen barra_origem "
    "de_barra nodo_inicial barra_inicial envio",
)
_TO = Column(
    "to_bus",
    "label",
    "The other end",
    "to t_bus bus_to nj j para hasta hacia destino barra_para barra_destino para_barra "
    "nodo_final barra_final recibo",
)
_MAX_NEW = "n_max nij_max max_circuits max_new_circuits max_nuevos max_novos maximo max_circuitos"
_CORRIDOR = Column(
    "corridor",
    "count",
    "Row of the corridor table, from 1; needed where several candidates join the same buses",
    "corredor",
    required=False,
    minimum=1,
)

BUSES = Schema(
    "buses",
    "bus nodes barras nodos nos",
    (
        Column("bus", "label", "Number or name", "bus_i bus_id bus_number node barra nodo nudo"),
        Column(
            "demand_mw",
            "number",
            "Demand; a negative one is a fixed injection",
            "demand load pd demanda carga",
            units=POWER,
        ),
        Column(
            "gen_max_mw",
            "number",
            "Most generation",
            "gen_max generation gen max_generation generation_max p_max g_max pg_max generacion "
            "generacion_max generacion_maxima geracao geracao_max geracao_maxima",
            units=POWER,
            minimum=0,
        ),
        Column(
            "gen_min_mw",
            "number",
            "Least generation",
            "gen_min min_generation generation_min p_min g_min pg_min generacion_min "
            "generacion_minima geracao_min geracao_minima",
            required=False,
            default=0.0,
            units=POWER,
        ),
        Column("stage", "label", "The row's stage, if there are several", _STAGE, required=False),
        Column(
            "scenario",
            "label",
            "The row's scenario, if a stage has several",
            "escenario cenario",
            required=False,
        ),
    ),
)

CORRIDORS = Schema(
    "corridors",
    "lines branches circuits lineas linhas ramas ramos corredores circuitos",
    (
        _FROM,
        _TO,
        _count(
            "existing",
            "Circuits in place",
            "n0 nij nij0 n0ij existing_circuits existentes circuitos_existentes",
        ),
        _count("max_new", "Most new circuits over all stages", _MAX_NEW),
        Column(
            "reactance_pu",
            "number",
            "Of one circuit, on 100 MVA; may be negative, not zero",
            "reactance x xij reactancia reatancia",
            units=REACTANCE,
            minimum=-1e6,
            maximum=1e6,
        ),
        Column(
            "capacity_mw",
            "number",
            "Of one circuit; inf for no limit",
            "capacity rating rate_a limit f_max fij_max capacidad capacidade limite flujo_max "
            "flujo_maximo fluxo_max fluxo_maximo",
            units=POWER,
            minimum=0,
            maximum=math.inf,
        ),
        Column(
            "cost",
            "number",
            "Of one new circuit, in any one unit",
            "cij construction_cost investment costo coste custo inversion investimento",
            minimum=0,
        ),
        _angle("shift_deg", "Phase shift, as in MATPOWER", "shift phase_shift", 0.0),
        _angle("angle_min_deg", "Least angle difference", "angle_min ang_min", -math.inf),
        _angle("angle_max_deg", "Greatest angle difference", "angle_max ang_max", math.inf),
    ),
)

STAGES = Schema(
    "stages",
    "periods etapas estagios periodos",
    (
        Column("stage", "label", "Number or name; rows are in time order", _STAGE),
        Column("weight", "number", "Factor on the stage's costs", "peso", False, minimum=0),
        Column(
            "year",
            "number",
            "Year of the investment, discounted if there is no weight",
            "ano anio",
            required=False,
            minimum=0,
            maximum=9999,
        ),
    ),
    one_of=("weight", "year"),
)

STAGE_LIMITS = Schema(
    "stage_limits",
    "limits limites",
    (
        Column("stage", "label", "The stage that is limited", _STAGE),
        _FROM,
        _TO,
        _CORRIDOR,
        _count("min_new", "Fewest circuits built in this stage", "n_min nij_min minimo", False),
        _count("max_new", "Most circuits built in this stage", _MAX_NEW, False),
    ),
    one_of=("min_new", "max_new"),
)

PLAN = Schema(
    "plan",
    "plano",
    (
        _FROM,
        _TO,
        _count("circuits", "New circuits", "n nij new new_circuits count circuitos"),
        Column("stage", "label", "When they are built, if there are several stages", _STAGE, False),
        _CORRIDOR,
    ),
)

SYSTEM_TABLES = (BUSES, CORRIDORS, STAGES, STAGE_LIMITS)
