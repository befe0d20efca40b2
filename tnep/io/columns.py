"""Every table and its columns: one definition for the readers, their messages and the manual."""

import math
from dataclasses import replace
from functools import partial

from tnep.io.schema import Column, Schema
from tnep.io.size_limits import MAX_CIRCUITS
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
    "The bus's number or name.",
    "bus_i bus_id bus_number node barra nodo nudo",
    "gen_bus node_id bus_no substation",
    required=True,
    resembles="bus|node|id$",
)
_STAGE = Column(
    "stage",
    "label",
    "The stage to which the row applies.",
    "period etapa estagio periodo",
    absent="all",
)
_SCENARIO = Column(
    "scenario", "label", "The scenario to which the row applies.", "escenario cenario"
)
_PROFILE = Column(
    "profile", "label", "The column of `scenarios` that multiplies the demand.", "perfil"
)
_STATUS = Column(
    "status",
    "status",
    "1 if the row is in service, and 0 if it is not.",
    "br_status gen_status in_service",
    "active enabled line_status unit_status",
    default=1.0,
)
_NAME = Column(
    "name", "text", "A name to show in reports and exports.", "nombre nome", on_demand=True
)
_DEMAND = _power(
    "demand_mw",
    meaning="The demand. A negative demand is a fixed injection.",
    aliases="demand load pd demanda carga",
    loose="p_load p_demand peak_load peak_demand",
    required=True,
    default=0.0,
    resembles="load|demand",
)
_FROM = Column(
    "from_bus",
    "label",
    "The bus at one end.",
    "from f_bus bus_from ni i de desde origen origem barra_de barra_origen barra_origem "
    "de_barra nodo_inicial barra_inicial envio",
    "from_node node_from from_substation from_station",
    required=True,
    resembles="from|start|send",
)
_TO = Column(
    "to_bus",
    "label",
    "The bus at the other end.",
    "to t_bus bus_to nj j para hasta hacia destino barra_para barra_destino para_barra "
    "nodo_final barra_final recibo",
    "to_node node_to to_substation to_station",
    required=True,
    resembles=r"\bto|end|receiv",
)
_ENDS = Column(
    "ends",
    "pair",
    "Both buses, as in 1-2, in place of `from_bus` and `to_bus`.",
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
    "The corridor's number, from 1. It is needed if several candidates join the same buses.",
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
            meaning="The maximum generation at the bus.",
            aliases=f"{_MAX_MW} generation gen generacion geracao",
            full=True,
            default=0.0,
            absent="needs `generators`",
            minimum=0,
            resembles="gen",
        ),
        _power(
            "gen_min_mw", meaning="The minimum generation at the bus.", aliases=_MIN_MW, default=0.0
        ),
        _STAGE,
        _SCENARIO,
        _PROFILE,
        replace(_NAME, aliases="bus_name nombre nome"),
        _coordinate(
            "latitude",
            meaning="Degrees north, for the map.",
            aliases="lat",
            minimum=-90,
            maximum=90,
        ),
        _coordinate(
            "longitude",
            meaning="Degrees east, for the map.",
            aliases="lon lng long",
            minimum=-180,
            maximum=360,
        ),
        _power(
            "shunt_mw", meaning="A shunt's power, added to the demand.", aliases="gs", default=0.0
        ),
        Column("type", "text", "Type 4 is out of service, as a status of 0 is.", "bus_type"),
        replace(
            _STATUS, meaning="0 takes the bus out of service, with all that is attached to it."
        ),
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
            meaning="The maximum output.",
            aliases=f"gen_max_mw max_p {_MAX_MW}",
            loose="capacity rating generation generacion geracao",
            required=True,
            resembles="max|capac",
        ),
        _unbounded(
            "min_mw",
            meaning="The minimum output.",
            aliases=f"gen_min_mw min_p {_MIN_MW}",
            default=0.0,
        ),
        replace(
            _PROFILE,
            meaning="The column of `scenarios` that multiplies `max_mw`. The result also "
            "caps `min_mw`.",
        ),
        Column("min_profile", "label", "The column of `scenarios` that multiplies `min_mw`."),
        _STAGE,
        _STATUS,
        replace(
            _NAME,
            name="generator",
            meaning="The generator's name, for notes and outages.",
            aliases="name gen_uid",
        ),
        Column(
            "cost_per_mwh",
            "number",
            "The marginal cost, for `system.objective=total`. It may be negative.",
            "marginal_cost variable_cost",
            absent="required under total cost",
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
            "The reactance of one circuit. It may be negative, but not zero.",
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
            meaning="The rating of one circuit. For no limit, write inf, or 0 if the header "
            "is `rate_a`.",
            aliases="capacity rating rate_a limit f_max fij_max capacidad capacidade limite "
            "flujo_max flujo_maximo fluxo_max fluxo_maximo",
            loose="rated_power max_flow thermal_limit max_mw p_max s_max",
            required=True,
            resembles="rat(e|ing)|limit|capac",
        ),
        _count(
            "existing",
            meaning="The number of existing circuits.",
            aliases="n0 nij nij0 n0ij existing_circuits existentes circuitos_existentes",
            full=True,
            absent="`circuits`, or 0 in a candidate",
            resembles="exist",
        ),
        _count(
            "max_new",
            meaning="The maximum number of new circuits, over all stages.",
            aliases=_MAX_NEW,
            loose="max_units",
            full=True,
            absent="`circuits` in a candidate, else 0",
            resembles=r"max.*(new|circ|line|add)|(new|add).*max",
        ),
        _count(
            "circuits",
            meaning="The number of circuits that the row represents.",
            aliases="parallel num_parallel circuitos",
            default=1,
            on_demand=True,
        ),
        Column(
            "cost",
            "money",
            "The cost of one new circuit, or its cost per km or mile.",
            "cij construction_cost investment costo coste custo inversion investimento",
            "investment_cost capex price",
            absent="required for a candidate",
            minimum=0,
            resembles="cost|custo|capex|pri[cx]|pre[cçi]|invest|kosten|co[uû]t",
        ),
        Column(
            "length_km",
            "number",
            "The length, if the cost is per km or mile.",
            "length longitud comprimento distance",
            units=LENGTH,
            minimum=0,
            on_demand=True,
            resembles="len|km|dist",
        ),
        _rating(
            "emergency_mw",
            meaning="The rating of one circuit after an outage.",
            aliases="emergency emergency_rating",
            on_demand=True,
        ),
        _rating(
            "rate_b",
            meaning="The emergency rating, if `system.emergency_rating=rate_b`.",
            on_demand=True,
        ),
        _rating(
            "rate_c",
            meaning="The emergency rating, if `system.emergency_rating=rate_c`.",
            on_demand=True,
        ),
        replace(_STATUS, meaning="1 (in service), 0 (out of service), existing or candidate."),
        Column(
            "tap",
            "number",
            "The tap ratio, which multiplies the reactance. 0 is read as 1.",
            "tap_ratio",
            "ratio tr_ratio turns_ratio",
            default=1.0,
        ),
        Column(
            "base_mva",
            "number",
            "The MVA base of the reactance.",
            "s_base",
            default=100.0,
            minimum=1e-6,
        ),
        _angle(
            "shift_deg",
            meaning="The phase shift, with MATPOWER's sign.",
            aliases="shift phase_shift",
            loose="angle",
            default=0.0,
        ),
        _angle(
            "angle_min_deg",
            meaning="The minimum angle difference.",
            aliases="angle_min ang_min",
            default=-math.inf,
        ),
        _angle(
            "angle_max_deg",
            meaning="The maximum angle difference. If both limits are 0, there is no limit.",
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
            meaning="The maximum power that is sent from `from_bus`.",
            aliases="p_max max_p",
            loose="capacity rating limit",
            required=True,
            resembles="max|capac|rat(e|ing)|mw",
        ),
        _unbounded(
            "min_mw",
            meaning="The minimum power. A negative value allows flow in reverse.",
            aliases="p_min min_p",
            absent="−`max_mw`",
        ),
        _power("loss_mw", meaning="A fixed loss.", aliases="loss0", default=0.0),
        Column(
            "loss_share",
            "number",
            "The share of the power that is lost, in either direction. `loss1` has "
            "MATPOWER's meaning.",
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
        replace(_SCENARIO, meaning="The scenario's number or name.", absent="counted from 1"),
        replace(_STAGE, aliases="etapa estagio"),
        Column(
            "hours",
            "number",
            "The hours of a year that the row represents, for `system.objective=total`.",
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
        replace(_STAGE, meaning="The stage's number or name, in time order.", required=True),
        Column("weight", "number", "The factor on the stage's costs.", "peso", minimum=0),
        Column(
            "year",
            "number",
            "The year of the investment. It sets the weight, if none is given.",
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
        replace(_STAGE, meaning="The stage that is limited.", required=True),
        _FROM,
        _TO,
        _CORRIDOR,
        _count("min_new", meaning="The minimum number to build.", aliases="n_min nij_min minimo"),
        _count("max_new", meaning="The maximum number to build.", aliases=_MAX_NEW),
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
            meaning="The number of new circuits.",
            aliases="n nij new new_circuits count circuitos",
            required=True,
        ),
        replace(
            _STAGE, meaning="The stage in which they are built, if there are several.", absent=""
        ),
        _CORRIDOR,
    ),
)

SYSTEM_TABLES = (BUSES, GENERATORS, LOADS, CORRIDORS, LINKS, SCENARIOS, STAGES, STAGE_LIMITS)
