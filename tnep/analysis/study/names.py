"""Short names that tell systems and variants apart, such as "ega noise=0.1"."""

from collections.abc import Mapping, Sequence

from tnep.model.defaults import choices, defaults
from tnep.study.run_record import RunRecord

# The settings that `system_title` shows, with their defaults.
IN_TITLE: dict[str, object] = {"security": "none", "redispatch": True}
IN_TITLE |= {"generator_outages": False, "objective": "investment"}


def system_title(name: str, settings: Mapping[str, object]) -> str:
    """The name with the planning criteria, so that an N-1 plan is not taken for a plain one."""
    n_1 = "N-1" if settings.get("redispatch", True) else "preventive N-1"
    criteria = {
        n_1: settings.get("security") == "n-1",
        "generator outages": settings.get("generator_outages"),
        "total cost": settings.get("objective") == "total",
    }
    named = ", ".join(criterion for criterion, applies in criteria.items() if applies)
    return f"{name} ({named})" if named else name


def differences(configs: Sequence[Mapping[str, object]], algo: str | None = None) -> list[str]:
    """For each config of `algo`, or else of a system, the values that set it apart.

    A default is left out, unless it is a value of the only key that varies.
    """
    group, name = ("algo", algo) if algo else ("system", str(configs[0].get("bundled") or "file"))
    usual = defaults(group, name) if name in choices(group) else {}
    keys = dict.fromkeys(key for config in configs for key in config)
    configs = [{key: config.get(key, usual.get(key)) for key in keys} for config in configs]
    varied = [key for key in keys if any(config[key] != configs[0][key] for config in configs)]

    def is_shown(key: str, value: object) -> bool:
        return key not in usual or usual[key] != value or (len(varied) == 1 and value is not None)

    return [
        ", ".join(f"{key}={config[key]}" for key in varied if is_shown(key, config[key]))
        for config in configs
    ]


def variant_labels(samples: list[RunRecord]) -> list[str]:
    """Given one run of each variant, label each by its algorithm and the values that differ."""
    labels: dict[tuple[str, str, str], str] = {}
    for algo in {run.algo for run in samples}:
        runs = [run for run in samples if run.algo == algo]
        details = differences([{**run.params, "code": run.code[:6]} for run in runs], algo)
        labels |= {r.variant_key: f"{algo} {d}".strip() for r, d in zip(runs, details, strict=True)}
    return [labels[run.variant_key] for run in samples]
