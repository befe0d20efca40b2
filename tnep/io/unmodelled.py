"""Lists what planners put in their tables that changes the problem and is not modelled.

Each entry of `FEATURES` says how one such thing is recognised: by a column's header, by a cell's
value or by a table's name. Input that shows one stops the run, unless its values make no difference
to this study. To model a feature, give it a column in `columns.py` and take its entry out.

The patterns are matched by `units.mentions`: against a text's words in lower case, from the start
of any word.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from tnep.io.cells import is_no, is_yes, number_in, says_something, year_in
from tnep.io.columns import BUSES, CORRIDORS, GENERATORS, LINKS, LOADS, STAGES
from tnep.io.descriptions import IDENTIFIER, KIND, PLACE, REMARK
from tnep.io.schema import Schema
from tnep.io.source import Cell
from tnep.io.units import looks_like_price, mentions

NEVER = 2200  # a year from here on, such as 9999, stands for none


class Horizon(NamedTuple):
    """The years of the first and the last stage. A study without years runs from now on."""

    first: float
    last: float


class Entry(NamedTuple):
    """A cell of a column that is not read, and what is known of its row."""

    cell: Cell
    exists: bool = True
    new_circuits: int = 0  # the most that may be built
    is_shared: bool = False  # another row has the same value
    varies: bool = False  # another row has a different one
    has_gaps: bool = False  # some row has none
    among_years: bool = True  # every number in the column could be a year


def _is_given(entry: Entry, _: Horizon) -> bool:
    return says_something(entry.cell)


@dataclass(frozen=True, eq=False)
class Feature:
    means: str  # follows "column NAME" or a table's place in the message
    tables: tuple[Schema, ...]
    header: str = ""
    changes: Callable[[Entry, Horizon], bool] = _is_given  # whether a cell under it matters
    but_not: str = ""  # headers that look like it, and mean something else
    value: str = ""  # in any column that describes its row
    rows: Literal["in use", "all", "new", "existing"] = "in use"
    title: str = ""  # of a table that would be read as one of `tables`
    table_name: str = ""  # of a table that is not read at all
    marks_table: bool = False  # its header gives such a table away, too
    beside: str = ""  # it matters only in a table that has such a header too
    offers_choice: bool = False  # the user may map one such column, and leave the others
    if_ignored: str = ""  # what the run then assumes, where that may surprise
    column: str = ""  # our own column that the header may mean, if the table lacks it

    def has_header(self, header: str) -> bool:
        return mentions(self.header, header) and not mentions(self.but_not, header)

    def covers(self, entry: Entry) -> bool:
        is_new = entry.new_circuits > 0
        kinds = {"in use": entry.exists or is_new, "new": is_new, "existing": entry.exists}
        return kinds.get(self.rows, True)


def named_in(name: str, schema: Schema | None = None) -> Feature | None:
    """Return the feature that a table's name shows. `schema` is what it would be read as."""
    if mentions("history|historic", name):
        return None
    if schema:
        return next((f for f in FEATURES if schema in f.tables and mentions(f.title, name)), None)
    return next((feature for feature in FEATURES if mentions(feature.table_name, name)), None)


def _starts_late(entry: Entry, horizon: Horizon) -> bool:
    year = year_in(entry.cell)
    if year is None:  # a stage's number, or words
        return says_something(entry.cell) and not is_yes(entry.cell)
    return year > horizon.first


def _ends_early(entry: Entry, horizon: Horizon) -> bool:
    year = year_in(entry.cell)
    return says_something(entry.cell) if year is None else year <= horizon.last


def _is_future_year(entry: Entry, horizon: Horizon) -> bool:
    return entry.among_years and horizon.first < (year_in(entry.cell) or 0) < 2100


def _is_not_past(entry: Entry, horizon: Horizon) -> bool:
    year = year_in(entry.cell)
    is_history = year is not None and year < horizon.first and not entry.new_circuits
    return says_something(entry.cell) and not is_history


def _is_shared(entry: Entry, _: Horizon) -> bool:
    return entry.is_shared and says_something(entry.cell)


def _joins_circuits(entry: Entry, _: Horizon) -> bool:
    is_lone_candidate = entry.new_circuits == 1 and not entry.is_shared
    return says_something(entry.cell) and not is_lone_candidate


def _is_partly_filled(entry: Entry, _: Horizon) -> bool:
    return entry.has_gaps and says_something(entry.cell)


def _is_unknown_state(entry: Entry, _: Horizon) -> bool:
    is_usual = is_yes(entry.cell) or mentions("^(op|exist|built|in |en )", str(entry.cell))
    return entry.varies and entry.cell != "" and not is_usual and not entry.new_circuits


def _is_other_unit(entry: Entry, _: Horizon) -> bool:
    text = str(entry.cell)
    is_money = entry.varies and looks_like_price(text)
    is_known = mentions(r"^([kg]w|kva|ka|amp\w*|ohms?)$|(per )?(km|mile)s?$|per mw", text)
    return is_money or is_known or text == "%" or (text == "A" and not entry.varies)


def _varies(entry: Entry, _: Horizon) -> bool:
    return entry.varies


def _is_denied(entry: Entry, _: Horizon) -> bool:
    return is_no(entry.cell)


def _is_affirmed(entry: Entry, _: Horizon) -> bool:
    return is_yes(entry.cell)


def _is_misjudged(entry: Entry, _: Horizon) -> bool:
    return is_no(entry.cell) if entry.new_circuits else is_yes(entry.cell)


def _number_other_than(*neutral: float) -> Callable[[Entry, Horizon], bool]:
    return lambda entry, _: number_in(entry.cell) not in (None, *neutral)


_ASSETS = (CORRIDORS, LINKS, GENERATORS, LOADS, BUSES)
_LINES = (CORRIDORS, LINKS)
_WHEN = r"(year|yr|date|stage|period|ano|anio|fecha|data|jahr)\b"
_END = (
    r"(end|last|final|exit|out|off|offline|clos\w+|shut ?down|remov\w+|phase ?out|expir\w+|"
    r"latest|salida|saida|fin)\b"
)
SEASON = r"(summer|winter|spring|autumn|verano|invierno|verao|inverno|sommer|wet|dry)\b"
_QUANTITY = r"(rat\w+|capac\w+|limit\w*|[mgk](w|va)|load|demand\w*|carga|p|pd|p ?max|max|gen\w*|"
_QUANTITY += r"peak|forecast|normal|cont\w*|fy|y|year|in)"
PERIOD = rf"({SEASON}|20[2-9]\d\b)"
_RETIRES = (
    r"retir|decomm|dismantl|end of (life|service)|eol\b|remaining life|"
    rf"{_END}.*\b{_WHEN}|{_WHEN}.* {_END}|"
    r"(valid|service) to\b|until\b|till\b|deadline|baja\b|desativ|stillleg|ausser ?betrieb"
)
_UPGRADE = r"re ?conduct|up ?rat|rebuil|re ?string|replac(e|es|ing|ed)\b|repotenci|recapacit"
_LIFETIME = r"life\b|life ?(time|span)|vida util|lebensdauer"
_DC = r"hv ?dc|(vsc|lcc|mmc|b2b)\b|back to back|direct current"
_STORAGE = r"storage|batter|bater|bess\b|pumped|almacenam|armazenam|speicher"
_INVESTMENT = r"construction|invest|capex|capital|overnight|(build|fixed capital) cost"
_COST = CORRIDORS.by_name["cost"].resembles
NOT_YET = r"planned|proposed|future|candidate|potential|prospective|under (construction|study)"
GONE = r"retired|decommissioned|mothballed|out of service|oos|offline|inactive|disabled|"
GONE += r"cancell?ed|withdrawn|rejected|abandoned|dismantled"
# The start of a candidate's name or remark that says what kind of work it is.
WORK_IN_A_NAME = rf"^({_UPGRADE}|hv ?dc)|({_UPGRADE})\w*$|^upgrade$"

RETIREMENT = Feature(
    "takes equipment out of service during the study, which tnep does not model",
    _ASSETS,
    _RETIRES,
    _ends_early,
    but_not="inspect|maint|updat|modif|refurb|revis|check|survey",
    title="retir|decomm|closures|remov",
    table_name="retir|decomm|closures",
    marks_table=True,
    if_ignored="the equipment stays in service",
)
COMMISSIONING = Feature(
    "holds equipment back until a later date, which tnep does not model",
    _ASSETS,
    r"commission|in service|(cod|isd)\b|energi[sz]ation|earliest|not before|lead ?time|"
    r"(valid|available|online|service|operation\w*|active) from|puesta en|inbetrieb|"
    rf"(start|entry|entrada|build|first|service|online|construction|completion).* {_WHEN}|"
    r"construction (time|duration)|build time",
    _starts_late,
    but_not="decomm",
    rows="all",
    table_name="commission",
    marks_table=True,
    if_ignored="the dates play no part",
)
BY_PERIOD = Feature(
    "holds the values of one year or season; give loads and generators a row for each stage, "
    "under a column stage, or give them profiles",
    _ASSETS,
    rf"^({_QUANTITY} )*{PERIOD}( {_QUANTITY}| {PERIOD})*$",
    _number_other_than(0),
    table_name="forecast|growth",
    offers_choice=True,
)
UPGRADE = Feature(
    "makes a candidate replace a circuit, and tnep only adds circuits",
    (CORRIDORS,),
    rf"{_UPGRADE}|replacement (of|for)|upgrad|refurbish|retrofit|supersed|removes|instead of|"
    "reemplaz|substitui|sustituye|ersetzt",
    _is_not_past,
    title=f"{_UPGRADE}|replacements|upgrad",
    table_name=f"{_UPGRADE}|replacements|upgrad",
    marks_table=True,
    if_ignored="candidates are built in parallel with the old circuits",
)
FEATURES = (
    # Time
    RETIREMENT,
    COMMISSIONING,
    Feature(
        "gives equipment a lifetime, which tnep does not model",
        _ASSETS,
        _LIFETIME,
        _number_other_than(0, float("inf")),
        but_not="end of",
        rows="existing",
        beside=rf"{_WHEN}|built|install|commission|service|vintage|age\b",
    ),
    Feature(
        "gives candidates different lifetimes, which tnep does not model",
        (CORRIDORS,),
        _LIFETIME,
        _varies,
        rows="new",
    ),
    Feature(
        "would make the network vary by stage or scenario, which tnep does not model",
        _LINES,
        r"^(stage|scenario|profile|etapa|estagio|escenario|cenario|perfil)$",
        if_ignored="every row holds at all times",
    ),
    Feature(
        "gives the loads by year; to make stages of them, call it stage and list the years in "
        "system.years",
        (LOADS,),
        rf"^((forecast|study|plan\w*|load|demand|fiscal|model|target) )?{_WHEN}$",
        _varies,
        but_not="data",
        if_ignored="the loads of all years are added up",
    ),
    Feature(
        "gives values by scenario; use profiles for that",
        (LOADS, GENERATORS),
        r"^(scenario|escenario|cenario)$",
        if_ignored="the rows of all scenarios are added up",
    ),
    Feature(
        "gives values by season, hour or future; use a scenarios table and profiles for that",
        (*_LINES, LOADS, GENERATORS),
        r"season|temporada|estacion del|saison|jahreszeit|^(month|hour|snapshot|time ?\w*|"
        r"period|future|case|weather|(load|time) (level|block|slice))$|scenario",
        _varies,
        table_name="seasons|futures",
        if_ignored="all rows hold at once, added up or in parallel",
    ),
    BY_PERIOD,
    # Decisions
    Feature(
        "joins circuits into projects, as rows share a value or a row has several circuits, and "
        "tnep decides on each circuit by itself; if it only labels the rows, call it name",
        _LINES,
        r"project|proyecto|projeto|projekt|bundle (id|name)|^bundle$|package|scheme|portfolio",
        _joins_circuits,
        but_not=r"project\w* (type|kind|categ|class|status|owner|sponsor|manager|cost|lead|desc)|"
        "projected|protection",
        rows="new",
        table_name=r"projects$|project (list|data)|proyectos|projetos",
        if_ignored="a part of a project may be built",
    ),
    Feature(
        "ties some rows to projects, which tnep does not model",
        (*_LINES, GENERATORS, LOADS),
        "^project( name| id)?$",
        _is_partly_filled,
        rows="existing",
        if_ignored="every row is taken to exist",
    ),
    Feature(
        "groups candidates, and tnep decides on each by itself",
        (CORRIDORS,),
        r"group|grupo|gruppe|alternativ|option\b|variant|choice|one of|(sos|xor|set)\b|mutex",
        _is_shared,
        but_not="vector|voltage|owner|cost",
        rows="new",
        table_name=r"groups$",
        if_ignored="any of them may be built together",
    ),
    Feature(
        "makes candidates exclude or need each other, which tnep does not model",
        (CORRIDORS,),
        r"exclu(si|des|ye)|mutual|conflict|incompatib|alternative to|not with|either|requires|"
        r"required (by|with|project|line)|depend|prereq|pre req|preced|predecess|needs\b|^after\b|"
        r"(together|build|built|linked|coupled|paired) (with|to|after)",
        rows="new",
        table_name="exclusi|dependenc|prereq",
        marks_table=True,
        if_ignored="any of them may be built, alone or together",
    ),
    Feature(
        "forces a candidate into the plan; give it a min_new in a stage_limits table for that",
        (CORRIDORS,),
        r"must|mandat|forced?\b|commit|obliga|obrigat|compulsory|approved|decided|locked|"
        r"^(is )?(fixed|firm|required|build|built|selected)( build| in)?$|"
        r"min\w* (new|circuits|units|build|lines|number)|^n(ij)? ?min$",
        value=r"^(must|mandatory|forced|committed|approved|required|firm|fixed|decided|"
        r"under construction|in construction|built$|existing$|in service$)",
        rows="new",
        title="must|mandat|committed|approved|under construction",
        table_name="must|mandat|committed",
        if_ignored="the plan is free to leave it out",
    ),
    UPGRADE,
    replace(
        UPGRADE,
        header="",
        value=rf"{_UPGRADE}|replacement|upgrad|refurbish|retrofit|conver(t|sion)|reemplaz|"
        r"dlr\b|dynamic (line )?rating|re ?tension|retire",
        rows="new",
    ),
    Feature(
        "makes units candidates, and tnep plans only lines",
        (GENERATORS,),
        f"{_INVESTMENT}|max new|extendable|expandable",
        but_not=_WHEN,
        title=r"candid|propos|potential|planned|future|new\b|queue",
        marks_table=True,
        if_ignored="the generators are taken to exist, at no cost",
    ),
    Feature(
        "makes DC links candidates, and tnep plans only AC circuits",
        (LINKS,),
        rf"^(cost\w*|custo|price)( [^p]\w*)*$|{_INVESTMENT}|max new|extendable|expandable",
        but_not=rf"{_WHEN}|mwh",
        title=r"candid|new\b|propos|planned|potential",
        if_ignored="the links are taken to exist, at no cost",
    ),
    Feature(
        "limits spending, and tnep has no budgets",
        (*_ASSETS, STAGES),
        r"budget|presupuesto|orcamento|spend|(max\w*|limit on) (invest|cost|capex)|"
        r"(invest\w*|cost|capex) (limit|cap|max|ceiling)\b",
        _number_other_than(float("inf")),
        but_not="budget (code|line|id|year)",
        table_name="budget|presupuesto|orcamento",
        marks_table=True,
    ),
    Feature(
        "is a further part of the cost; add it to the column cost",
        (CORRIDORS,),
        r"o m\b|(opex|fom)\b|salvage|residual value|(land|way|row|substation|station|bay|terminal|"
        r"fixed|additional|extra|other|permit\w*|maintenance|environmental|om) costs?\b|"
        r"cost (multiplier|factor|adder)|terrain factor|terminal equip",
        _number_other_than(0),
        rows="new",
    ),
    # Equipment
    Feature(
        "marks a DC line, which would be taken for an AC circuit; list those that exist in a links "
        "table, as tnep plans only AC circuits",
        (CORRIDORS,),
        r"^(is )?(hv ?)?dc( line| link)?$",
        value=rf"{_DC}|dc\b",
        title=rf"{_DC}|dc\b(?! (model|flow|power|opf|network|data))",
    ),
    Feature(
        "marks a device that controls its flow, which tnep does not model",
        (CORRIDORS,),
        r"^(is )?(controllable|pst|facts)$|(max\w*|min\w*) (phase )?shift|shift (max|min|range)",
        value=r"(pst|facts|tcsc|sssc|upfc)\b|phase shift|quadrature|smart ?valve|"
        "series (cap|comp|react)|flow control",
    ),
    Feature(
        "describes storage, which tnep does not model",
        (GENERATORS, LOADS, BUSES, CORRIDORS),
        rf"{_STORAGE}|max hours|state of charge|soc\b|round ?trip|(dis)?charge (eff|mw|power|rate)",
        but_not="fuel|coal|gas|oil",
        value=rf"{_STORAGE}|(ess|phs|psh|caes)$|li ion|lithium",
        title=rf"{_STORAGE}|stores?$|ess$",
        table_name=rf"{_STORAGE}|stores?$|ess$",
        marks_table=True,
        if_ignored="a store that is listed as a generator never runs empty",
    ),
    Feature(
        "describes storage, or a limit on energy, which tnep does not model",
        (GENERATORS,),
        r"^(max\w* )?(energy|e)( capacity| limit| max| nom| rating)?( [mgk]wh)?$|"
        r"^(capacity |size )?[mgk]wh$|^(duration|hours)( h\w*)?$",
        _number_other_than(0, float("inf")),
        marks_table=True,
        if_ignored="every generator can run at its maximum at all times",
    ),
    Feature(
        "scales a rating or a demand; put the product in the column that is read",
        _ASSETS,
        r"factor|fator|faktor|multipl|scal(e|ing)|availability|(s|p) ?max pu|"
        r"(max\w*|allow\w+|permi\w+) (loading|utili)|(loading|utili[sz]ation) (limit|max)",
        _number_other_than(1, 100),
        but_not=r"(power|loss|emissions?|co 2|participation|shift|distribution|load|recovery|"
        r"annuity|cost|terrain|risk) factor|potencia|factory",
    ),
    Feature(
        "changes a rating or a demand; put the result in the column that is read",
        _ASSETS,
        r"de ?rat|margin\b|growth|(trm|cbm)\b|reserved",
        _number_other_than(0),
        but_not="sag|clearance",
    ),
    Feature(
        "is a further limit; put the one that applies in the column that is read",
        (CORRIDORS, GENERATORS),
        r"(stability|voltage|transfer|operating|operational) limit|sil\b|elcc|capacity credit|"
        r"(reverse|backward|firm|dependable) (mw|mva|cap|rating|limit)",
        _number_other_than(0),
        offers_choice=True,
    ),
    Feature(
        "gives units, which are read only from a header; write them there, as in Demand (GW)",
        _ASSETS,
        r"units?( of \w+)?$|uom$|basis$|currency|unidad|einheit",
        _is_other_unit,
        if_ignored="powers are in MW, reactances in p.u., and costs for a whole circuit",
    ),
    Feature(
        "holds generation or demand that would be left out; list it under generators or loads",
        (BUSES, LOADS),
        r"(wind|solar|pv|hydro|nuclear|res|der|dg|renewables?|imports?|exports?|injection)\b|"
        r"embedded|distributed|(new|additional|extra|ev|industrial|residential|commercial) "
        "(load|demand|mw)|interruptible|curtailable|flexible|demand response",
        _number_other_than(0),
        but_not="zone|speed|region|mvar",
    ),
    Feature(
        "limits a link's direction; give it a min_mw for that",
        (LINKS,),
        r"direction|bi ?direct|uni ?direct|one way|reverse|backward",
        lambda entry, _: entry.cell != "" and not mentions("both|bi ?direct", str(entry.cell)),
    ),
    Feature(
        "limits the flow over several lines together, which tnep does not model",
        (),
        table_name="interface|flow ?gate|nomogram|constraints|transfer limit|boundar",
    ),
    Feature(
        "lists lines that may fail or are watched, which system.outages is for",
        (CORRIDORS,),
        title="outages|contingenc|monitor",
    ),
    # States that a status column does not give
    Feature(
        "says that a row is not in service; give it a status of 0, or remove it",
        _ASSETS,
        r"^(is )?(in service|in use|in operation|service|available|operational|operating|on ?line|"
        r"connected|energi[sz]ed|closed|on|on off|state|status|estado|active|enabled|"
        r"include\w*|use\w*|consider\w*|allowed|permitted|buildable|eligible|feasible|can build|"
        r"status \w+|\w+ status)$",
        _is_denied,
        value=rf"^({GONE}|excluded|forbidden|not (allowed|available|in service))$",
        if_ignored="the row counts like the others",
    ),
    Feature(
        "says that a row is not in service; give it a status of 0, or remove it",
        _ASSETS,
        rf"^(is |on )?({GONE}|outaged?|out|off|open|normally open|exclude\w*|forbid\w*|banned|"
        r"blocked|prohibited)$",
        _is_affirmed,
        if_ignored="the row counts like the others",
    ),
    Feature(
        "may say that a row is not in service; call it status, and write 1 or 0",
        _ASSETS,
        r"^(status (code|flag)|stat|st|estado|situacao|(operat\w+|service|asset) (status|state))$",
        _is_unknown_state,
        if_ignored="the row counts like the others",
    ),
    Feature(
        "says which rows exist and which are candidates; call it status, with the words existing "
        "and candidate for lines, and 1 and 0 for other equipment",
        _ASSETS,
        rf"^(is )?({NOT_YET}|new|extendable|expandable)$",
        _is_misjudged,
    ),
    Feature(
        "says that a row does not exist yet, but it would be taken to; give it a status",
        _ASSETS,
        value=rf"^({NOT_YET}|new|new (line|build|circuit)|committed|approved)$",
        rows="existing",
        if_ignored="the row is taken to exist",
    ),
    # Our own columns, under a header that we do not know
    Feature(
        "may be cost",
        (CORRIDORS,),
        rf"\w*({_COST})",
        but_not=r"cent(re|er)|code|replacement|o m\b|maint|book|historic",
        column="cost",
    ),
    Feature("may be existing", (CORRIDORS,), r"\w*exist", column="existing"),
    Feature(
        "may be max_new",
        (CORRIDORS,),
        r"max.*(new|circ|ckt|line|add|unit|n(o|um\w*)?\b|count|build|parallel|q(uanti)?ty)|"
        "(new|add).*max|^(max|maximum|upper bound|ub)$",
        but_not=r"mw|mva|rating|load|temp|volt|flow|current",
        column="max_new",
    ),
    Feature(
        "may be circuits",
        (CORRIDORS,),
        r"^(n|no|nr|num\w*|count)( of)? (parallel )?(circ|ckt|cct|lines|units|systems|parallel)|"
        r"^(circuit |line )?(count|qty|quantity)$|^(circuits|ckts|ccts|units|lines|parallel \w+s)$",
        _number_other_than(1),
        column="circuits",
    ),
    Feature("may be loss_share", (LINKS,), r"loss|efficien", column="loss_share"),
    Feature(
        "may be min_mw",
        (GENERATORS,),
        r"min\w* (mw|gen|out|load|stable|power|cap|tech)|must ?run|(msg|sel)$",
        column="min_mw",
    ),
    Feature(
        "counts several units in one row; give their total in the column that is read",
        (GENERATORS, LOADS, LINKS),
        r"^((n|no|nr|num\w*)( of)? (units|machines|poles|gen\w*)|(unit )?count|qty|quantity|"
        r"units|poles)$",
        _number_other_than(1),
    ),
    Feature(
        "holds a year after the study's first, and tnep does not model dates",
        _ASSETS,
        "[a-z]",
        _is_future_year,
        but_not=rf"{_RETIRES}|inspect|maint|([mk](w|va|var|v)|k?a|amps?|km|m)\b|"
        f"current|cost|price|bus|node|rating|length|elevation|height|span|order|easement|"
        f"{IDENTIFIER}|{REMARK}|{PLACE}|{KIND}",
        rows="all",
        if_ignored="every row holds at all times",
    ),
)
