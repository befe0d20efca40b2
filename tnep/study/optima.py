"""The proved optima of the bundled systems, to judge finished runs by. No search can see them."""

from functools import cache

from tnep.io.load import load_system
from tnep.study.run_record import RunRecord

OPTIMA = {  # by system and security criterion
    ("garver6", "none"): 110.0,
    ("garver6", "n-1"): 180.0,
    ("garver6_fixed", "none"): 200.0,
    ("garver6_fixed", "n-1"): 298.0,
    ("ieee24", "none"): 152.0,
    ("ieee24", "n-1"): 441.0,
    ("brazil46", "none"): 72.870,
    ("brazil46", "n-1"): 213.156,
    ("brazil46_fixed", "none"): 154.420,
    ("colombia93", "none"): 560.002,
    ("colombia93_multistage", "none"): 491.012194,
}


def bundled_optimum(run: RunRecord) -> float | None:
    """The optimum, if the run's data and settings are exactly those for which it was proved."""
    options = run.system_options
    key = str(options.get("bundled") or run.system), str(options.get("security", "none"))
    return OPTIMA[key] if key in OPTIMA and _hash(*key) == run.system_hash else None


@cache
def _hash(name: str, security: str) -> str:
    return load_system(name, security=security).hash
