"""The record of one run of a study, and the JSON text of its run file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from tnep.model.errors import InputError
from tnep.model.result import FORMAT_VERSION, DiagnosisKind, Improvement, Result, check_format

_to_json = json.JSONEncoder(allow_nan=False).encode


class RunStatus(StrEnum):
    FINISHED = "finished"
    INTERRUPTED = "interrupted"
    FAILED = "failed"


class Failure(NamedTuple):
    """The error that kept a run from giving a result."""

    error: str
    traceback: str | None = None
    bad_input: bool = False  # if so, another try would fail in the same way


Outcome = Result | Failure
Miss = RunStatus | DiagnosisKind | None


@dataclass(frozen=True)
class RunRecord:
    """What was run, what came of it, and where it belongs in its study."""

    system: str
    system_hash: str
    system_options: Mapping[str, object]
    cost_unit: str
    algo: str
    params: Mapping[str, object]
    seed: int
    study: str
    key: str  # equal for runs that can be reused for each other
    attempt: str  # unique to this execution of the run
    code: str  # a hash of the search code
    command: str
    finished_at: float
    tries: int
    outcome: Outcome

    @property
    def result(self) -> Result | None:
        return self.outcome if isinstance(self.outcome, Result) else None

    @property
    def error(self) -> str | None:
        return self.outcome.error if isinstance(self.outcome, Failure) else None

    @property
    def status(self) -> RunStatus:
        if self.result is None:
            return RunStatus.FAILED
        return RunStatus.INTERRUPTED if self.result.interrupted else RunStatus.FINISHED

    @property
    def feasible(self) -> bool:
        return self.result is not None and self.result.feasible

    @property
    def history(self) -> tuple[Improvement, ...]:
        return self.result.history if self.result else ()

    @property
    def miss(self) -> Miss:
        """Why the run did not finish with a feasible plan, or None if it did."""
        if self.result is None or self.result.interrupted:
            return self.status
        return None if self.feasible else self.result.diagnosis_kind

    @property
    def variant_key(self) -> tuple[str, str, str]:
        return self.algo, self.code, repr(sorted(self.params.items()))

    def to_dict(self) -> dict[str, object]:
        """The fields of the run file, where those of the outcome stand beside the others."""
        if isinstance(outcome := self.outcome, Failure):
            data = {name: v for name, v in outcome._asdict().items() if v not in (None, False)}
        else:
            data = outcome.to_dict()
        data |= {name: getattr(self, name) for name in _FIELDS}
        return {"format_version": FORMAT_VERSION, **data, "status": str(self.status)}


_FIELDS = [field.name for field in fields(RunRecord) if field.name != "outcome"]


def record_text(data: Mapping[str, object]) -> str:
    """JSON with one field on each line. `indent` would select Python's slow encoder."""
    lines = (f' "{name}": {_to_json(value)}' for name, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_record(path: Path, shown_as: str | None = None) -> RunRecord:
    try:
        check_format(data := json.loads(path.read_bytes()))
        outcome: Outcome
        if data["status"] == RunStatus.FAILED:
            outcome = Failure(data["error"], data.get("traceback"), data.get("bad_input", False))
        else:
            outcome = Result.from_dict(data)
        data.setdefault("tries", 1)
        return RunRecord(**{name: data[name] for name in _FIELDS}, outcome=outcome)
    except OSError as error:
        message = str(error.strerror)
    except InputError as error:
        message = str(error)
    except (ValueError, KeyError, TypeError) as error:
        cause = f"no {error}" if isinstance(error, KeyError) else error
        message = f"the run file is cut off or damaged ({cause})"
    raise InputError(f"{shown_as or path}: {message}")
