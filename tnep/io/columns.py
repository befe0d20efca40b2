"""Defines every table and its columns, once, for the readers, the messages and the manual."""

import math
from dataclasses import replace
from functools import partial

from tnep.io.limits import MAX_CIRCUITS
from tnep.io.schema import Column, Schema
from tnep.io.units import ANGLE, LENGTH, POWER, REACTANCE, SHARE

TOTALS = ("total", "totals", "totales", "totais", "sum", "suma", "soma", "summe")

_count = partial(Column, kind="count", minimum=0, maximum=MAX_CIRCUITS)
_power = partial(Column, kind="number", units=POWER)
_unbounded = partial(_power, minimum=-math.inf, maximum=math.inf)
_rating = partial(_power, minimum=0, maximum=math.inf)
_angle = partial(Column, kind="number", units=ANGLE, minimum=-math.inf, maximum=math.inf)
_coordinate = partial(Column, kind="number", on_demand=True)

_BUS = Column(
    "bus",
    "label",
    "Number or name",
    "bus_i bus_id bus_number node barra nodo nudo",
    "gen_bus node_id bus_no",
    required=True,
    resembles="bus|node|id$",
)
_STAGE = Column("stage", "label", "The row's stage", "period etapa estagio periodo", absent="all")
_SCENARIO = Column(
    "scenario", "label", "The row's scenario, if a stage has several", "escenario cenario"
)
_PROFILE = Column("profile", "label", "A column of `scenarios` that scales the demand", "perfil")
_STATUS = Column(
    "status",
    "status",
    "0 is out of service",
    "br_status gen_status in_service",
    "active enabled line_status unit_status",
    default=1.0,
)
_NAME = Column("name", "text", "For reports and exports", "nombre nome", on_demand=True)
_DEMAND = _power(
    "demand_mw",
    meaning="Demand; a negative one is a fixed injection",
    aliases="demand load pd demanda carga",
    loose="p_load p_demand peak_load peak_demand",
    required=True,
    default=0.0,
    resembles="load|demand",
)
_FROM = Column(
    "from_bus",
    "label",
    "One end",
    "from f_bus bus_from ni i de desde origen origem barra_de barra_origen barra_origem "
    "de_barra nodo_inicial barra_inicial envio",
    "from_node node_from from_substation from_station",
    required=True,
    resembles="from|start|send",
)
_TO = Column(
    "to_bus",
    "label",
    "The other end",
    "to t_bus bus_to nj j para hasta hacia destino barra_para barra_destino para_barra "
    "nodo_final barra_final recibo",
    "to_node node_to to_substation to_station",
    required=True,
    resembles=r"\bto|end|receiv",
)
_ENDS = Column(
    "ends",
    "pair",
    "Both ends, as in 1-2, in place of those two",
    "from_to i-j",
    "corridor line branch circuit path buses corredor linea linha ramo trecho",
    full=True,
)
_MAX_NEW = "n_max nij_max max_circuits max_new_circuits max_nuevos max_novos maximo max_circuitos"
_MAX_MW = "gen_max max_generation generation_max p_max g_max pg_max"
_MAX_MW += " generacion_max generacion_maxima geracao_max geracao_maxima"
_MIN_MW = "gen_min min_generation generation_min p_min g_min pg_min"
_MIN_MW += " generacion_min generacion_minima geracao_min geracao_minima"
_CORRIDOR = Column(
    "corridor",
    "count",
    "The corridor's number, from 1; needed where several candidates join the same buses",
    "corredor",
    minimum=1,
)

BUSES = Schema(
    "buses",
    (
        _BUS,
        replace(_DEMAND, required=False, full=True, absent="needs `loads`"),
        _power(
            "gen_max_mw",
            meaning="Maximum generation",
            aliases=f"{_MAX_MW} generation gen generacion geracao",
            full=True,
            default=0.0,
            absent="needs `generators`",
            minimum=0,
            resembles="gen",
        ),
        _power("gen_min_mw", meaning="Minimum generation", aliases=_MIN_MW, default=0.0),
        _STAGE,
        _SCENARIO,
        _PROFILE,
        replace(_NAME, aliases="bus_name nombre nome"),
        _coordinate("latitude", meaning="Degrees north", aliases="lat", minimum=-90, maximum=90),
        _coordinate(
            "longitude", meaning="Degrees east", aliases="lon lng long", minimum=-180, maximum=360
        ),
        _power("shunt_mw", meaning="Adds to the demand", aliases="gs", default=0.0),
        Column("type", "text", "4 is out of service, with all that is attached", "bus_type"),
        replace(_STATUS, meaning="0 takes the bus out of service in the same way"),
    ),
)

LOADS = Schema(
    "loads",
    (
        _BUS,
        replace(_DEMAND, loose=f"{_DEMAND.loose} p"),
        _PROFILE,
        _STAGE,
        _STATUS,
    ),
)

GENERATORS = Schema(
    "generators",
    (
        _BUS,
        _unbounded(
            "max_mw",
            meaning="Maximum output",
            aliases=f"gen_max_mw max_p {_MAX_MW}",
            loose="capacity rating generation generacion geracao",
            required=True,
            resembles="max|capac",
        ),
        _unbounded(
            "min_mw", meaning="Minimum output", aliases=f"gen_min_mw min_p {_MIN_MW}", default=0.0
        ),
        replace(
            _PROFILE, meaning="A column of `scenarios` that scales `max_mw`, and caps `min_mw`"
        ),
        Column("min_profile", "label", "A column of `scenarios` that scales `min_mw`"),
        _STAGE,
        _STATUS,
        replace(
            _NAME,
            name="generator",
            meaning="Its name, for notes and outages",
            aliases="name gen_uid",
        ),
        Column(
            "cost_per_mwh",
            "number",
            "Marginal cost, with `system.objective=total`; may be negative",
            "marginal_cost variable_cost",
            absent="needed for that",
            on_demand=True,
            resembles="cost|custo|pri[cx]|pre[cçi]",
        ),
    ),
)

CORRIDORS = Schema(
    "corridors",
    (
        _FROM,
        _TO,
        _ENDS,
        Column(
            "reactance_pu",
            "number",
            "Reactance of one circuit; may be negative, but not zero",
            "reactance x xij reactancia reatancia",
            "br_x",
            required=True,
            units=REACTANCE,
            minimum=-1e6,
            maximum=1e6,
            resembles=r"rea[ck]t|imped|\bx\b",
        ),
        _rating(
            "capacity_mw",
            meaning="Rating of one circuit; inf, or 0 under `rate_a`, is no limit",
            aliases="capacity rating rate_a limit f_max fij_max capacidad capacidade limite "
            "flujo_max flujo_maximo fluxo_max fluxo_maximo",
            loose="rated_power max_flow thermal_limit max_mw p_max s_max",
            required=True,
            resembles="rat(e|ing)|limit|capac",
        ),
        _count(
            "existing",
            meaning="Number of existing circuits",
            aliases="n0 nij nij0 n0ij existing_circuits existentes circuitos_existentes",
            full=True,
            absent="`circuits`, or 0 in a candidate",
            resembles="exist",
        ),
        _count(
            "max_new",
            meaning="Maximum new circuits over all stages",
            aliases=_MAX_NEW,
            loose="max_units",
            full=True,
            absent="`circuits` in a candidate, else 0",
            resembles=r"max.*(new|circ|line|add)|(new|add).*max",
        ),
        _count(
            "circuits",
            meaning="Number of circuits that the row represents",
            aliases="parallel num_parallel circuitos",
            default=1,
            on_demand=True,
        ),
        Column(
            "cost",
            "money",
            "Cost of one new circuit, or per km or mile",
            "cij construction_cost investment costo coste custo inversion investimento",
            "investment_cost capex price",
            absent="needed for a candidate",
            minimum=0,
            resembles="cost|custo|capex|pri[cx]|pre[cçi]|invest|kosten|co[uû]t",
        ),
        Column(
            "length_km",
            "number",
            "For a cost per length",
            "length longitud comprimento distance",
            units=LENGTH,
            minimum=0,
            on_demand=True,
            resembles="len|km|dist",
        ),
        _rating(
            "emergency_mw",
            meaning="The rating after an outage",
            aliases="emergency emergency_rating",
            on_demand=True,
        ),
        _rating(
            "rate_b",
            meaning="Emergency rating, with `system.emergency_rating=rate_b`",
            on_demand=True,
        ),
        _rating(
            "rate_c",
            meaning="Emergency rating, with `system.emergency_rating=rate_c`",
            on_demand=True,
        ),
        replace(_STATUS, meaning="0 is out of service; or the word existing or candidate"),
        Column(
            "tap",
            "number",
            "Multiplies the reactance; 0 is 1",
            "tap_ratio",
            "ratio tr_ratio turns_ratio",
            default=1.0,
        ),
        Column(
            "base_mva", "number", "Base of the reactance", "s_base", default=100.0, minimum=1e-6
        ),
        _angle(
            "shift_deg",
            meaning="Phase shift, as in MATPOWER",
            aliases="shift phase_shift",
            loose="angle",
            default=0.0,
        ),
        _angle(
            "angle_min_deg",
            meaning="Minimum angle difference",
            aliases="angle_min ang_min",
            default=-math.inf,
        ),
        _angle(
            "angle_max_deg",
            meaning="Maximum angle difference; both 0 is no limit",
            aliases="angle_max ang_max",
            default=math.inf,
        ),
        replace(_NAME, loose="uid"),
    ),
)

LINKS = Schema(
    "links",
    (
        _FROM,
        _TO,
        _ENDS,
        _unbounded(
            "max_mw",
            meaning="Maximum power sent",
            aliases="p_max max_p",
            loose="capacity rating limit",
            required=True,
            resembles="max|capac|rat(e|ing)|mw",
        ),
        _unbounded(
            "min_mw",
            meaning="Minimum power sent; negative in reverse",
            aliases="p_min min_p",
            absent="−`max_mw`",
        ),
        _power("loss_mw", meaning="A fixed loss", aliases="loss0", default=0.0),
        Column(
            "loss_share",
            "number",
            "Share of the power that is lost, either way; under `loss1`, as in MATPOWER",
            "loss1",
            "loss_factor",
            default=0.0,
            units=SHARE,
            resembles="loss|efficien",
        ),
        _STATUS,
    ),
)

SCENARIOS = Schema(
    "scenarios",
    (
        replace(_SCENARIO, meaning="Number or name", absent="counted from 1"),
        replace(_STAGE, aliases="etapa estagio"),
        Column(
            "hours",
            "number",
            "Hours per year that the row represents, with `system.objective=total`",
            "duration horas",
            default=1.0,
            minimum=0,
            on_demand=True,
            resembles="weight|peso|prob|dura|hours|days|share",
        ),
    ),
)

STAGES = Schema(
    "stages",
    (
        replace(_STAGE, meaning="Number or name; rows are in time order", required=True),
        Column("weight", "number", "Factor on the stage's costs", "peso", minimum=0),
        Column(
            "year",
            "number",
            "Year of the investment, discounted if there is no weight",
            "ano anio",
            minimum=0,
            maximum=9999,
        ),
    ),
    one_of=("weight", "year"),
)

STAGE_LIMITS = Schema(
    "stage_limits",
    (
        replace(_STAGE, meaning="The stage that is limited", required=True),
        _FROM,
        _TO,
        _CORRIDOR,
        _count("min_new", meaning="Minimum built in it", aliases="n_min nij_min minimo"),
        _count("max_new", meaning="Maximum built in it", aliases=_MAX_NEW),
    ),
    one_of=("min_new", "max_new"),
)

PLAN = Schema(
    "plan",
    (
        _FROM,
        _TO,
        replace(_ENDS, loose="line branch path buses"),
        _count(
            "circuits",
            meaning="New circuits",
            aliases="n nij new new_circuits count circuitos",
            required=True,
        ),
        replace(_STAGE, meaning="When they are built, if there are several stages", absent=""),
        _CORRIDOR,
    ),
)

SYSTEM_TABLES = (BUSES, GENERATORS, LOADS, CORRIDORS, LINKS, SCENARIOS, STAGES, STAGE_LIMITS)
