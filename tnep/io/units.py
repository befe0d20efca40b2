"""Reads the units and words in headers. A unit that is not understood is refused."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from tnep.model.errors import InputError

# Factors to the first.
POWER = {"mw": 1.0, "mva": 1.0, "mwa": 1.0, "kw": 1e-3, "kva": 1e-3, "gw": 1e3}
REACTIVE = {"mvar": 1.0, "kvar": 1e-3}
REACTANCE = {"pu": 1.0, "%": 0.01}
ANGLE = {"deg": 1.0, "degrees": 1.0, "rad": 180 / math.pi}
LENGTH = {"km": 1.0, "m": 1e-3} | dict.fromkeys(("mi", "mile", "miles"), 1.609344)
SHARE = {"pu": 1.0, "%": 0.01}
# These cannot be converted without data that the tables lack.
OTHER_UNITS = ("pu", "ohm", "ohms", "ω", "a", "ka", "kv", "mvar", "mwh", "gwh", "w")

_PER = re.compile(r"(?:/|\b(?:per|por)\b)\s*([^\W\d]+(?:[-·.*][^\W\d]+)*)", re.IGNORECASE)
_PHYSICAL = re.compile(r"\b(km|miles?|[kMG]?(W|VA)h?)(?![a-z])", re.IGNORECASE)
_CURRENCY = re.compile(r"[$€£¥₹]|usd|eur|gbp|brl|cop\b|million|thousand", re.IGNORECASE)
_ONE_CURRENCY = r"(\w{0,2}[$€£¥₹]|[A-Z]{3})"
_CODES = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "R$": "BRL"}
_ONE_CIRCUIT = ("circuit", "circuito", "ckt", "cct", "line", "unit")
_YEARLY = ("year", "yr", "a", "annum", "ano")
_SCALES = (
    (r"(?:x ?)?(?:10 ?(?:\^|\*\*|e)|1e) ?([369])", None),
    (r"thousands?|(?:x ?)?1,?000\b|^k|(?<=\$)k$", 1e3),
    (r"millions?|mill?(?:ones|hões)|^MM?(?![A-Z]{2}$)|(?<=\$)MM?$", 1e6),
    (r"billions?|^bn", 1e9),
)


def plain(text: str) -> str:
    """Return the letters and digits only, in lower case and without accents."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", text).casefold())


@lru_cache(maxsize=10_000)
def words(text: str) -> str:
    """Return the words in lower case and without accents: "SecurityFactor_2" has three."""
    text = "".join(
        c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c)
    )
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold()))


def mentions(pattern: str, text: str) -> bool:
    """Whether `pattern` matches from the start of one of the text's words."""
    return bool(pattern and re.search(rf"\b(?:{pattern})", words(text)))


class Price(NamedTuple):
    money: str  # as the user wrote it; may be empty
    per_km: float | None  # the length that it pays for, if not a whole circuit


def looks_like_price(text: str) -> bool:
    return bool(_CURRENCY.search(text) or _PER.search(text.replace("_", " ")))


def read_price(unit: str) -> Price:
    """Read a cost's unit. Any money will do, but what it pays for must be understood."""
    text = " ".join(re.sub(r"[_()\[\]]", " ", unit).split())
    money = " ".join(_PER.sub("", text).split())
    bases = [plain(word) for per in _PER.findall(text) for word in re.split(r"[-·.*]", per)]
    lengths = [LENGTH[base] for base in bases if base in LENGTH]
    understood = all(base in (*LENGTH, *_ONE_CIRCUIT, *_YEARLY) for base in bases)
    if not understood or len(lengths) > 1 or _PHYSICAL.search(money):
        raise InputError(f"cost is in {unit!r}; give it for one circuit, or per km or mile")
    money += "/year" * bool(money and set(bases) & set(_YEARLY))
    return Price("" if money == "-" else money, lengths[0] if lengths else None)


def read_energy_price(unit: str) -> str:
    """Return the money in the unit of a price per MWh, which may be empty."""
    text = " ".join(re.sub(r"[_()\[\]]", " ", unit).split())
    money = " ".join(_PER.sub("", text).split())
    if [plain(per) for per in _PER.findall(text)] not in ([], ["mwh"]) or _PHYSICAL.search(money):
        raise InputError(f"cost_per_mwh is in {unit!r}; give it per MWh")
    return "" if money == "-" else money


def money_scale(unit: str) -> float | None:
    """Return how much plain currency one `unit` is, such as 1e6 for M$, if that is clear."""
    scale, name = _scaled(unit)
    return scale if scale != 1 or re.fullmatch(_ONE_CURRENCY, name) else None


def currency(unit: str) -> str:
    """Return the currency without its scale. A sign and its usual code give the same."""
    name = _scaled(unit)[1]
    return _CODES.get(name, name)


def money_ratio(unit: str, other: str) -> float | None:
    """Return how many of `other` make one `unit`, if both are clearly of one currency."""
    if unit.replace(" ", "") == other.replace(" ", ""):
        return 1.0
    (scale, name), (other_scale, other_name) = _scaled(unit), _scaled(other)
    is_known = re.fullmatch(f"{_ONE_CURRENCY}(/year)?", name)
    return scale / other_scale if is_known and name == other_name else None


def _scaled(unit: str) -> tuple[float, str]:
    for pattern, scale in _SCALES:
        if found := re.search(pattern, unit):
            return scale or 10.0 ** int(found[1]), unit.replace(found[0], "", 1).replace(" ", "")
    return 1.0, unit.replace(" ", "")
