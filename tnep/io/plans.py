"""Reads plans as users hold them: a run file, a typed table, a DataFrame or a `Result`."""

import csv
import io
import json
from collections.abc import Iterable, Sequence, Sized
from pathlib import Path
from typing import TypedDict, cast

from tnep.io.audit.unused_input import unused_in, unused_note
from tnep.io.cells import as_text
from tnep.io.layout.finder import HeaderFinder
from tnep.io.layout.tables import read_table
from tnep.io.readers.files import decode, read_sheets
from tnep.io.readers.frames import frame_sheet, is_frame
from tnep.io.settings import SystemSettings
from tnep.io.source import Sheet, Source
from tnep.model.arrays import Ints
from tnep.model.defaults import defaults
from tnep.model.errors import InputError, refuse
from tnep.model.plan import Addition, Plan, to_array
from tnep.model.result import Result
from tnep.model.system import System


class StoredPlan(TypedDict, total=False):
    """The fields of a run file that describe its plan. Only `plan` has been checked."""

    plan: list[object]
    system_options: object
    system_hash: object


def read_run(path: Path) -> StoredPlan:
    """Read a JSON file with a plan, which is a run file or a bare list of rows."""
    try:
        data = json.loads(decode(path, None)[0])
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg})") from None
    except (RecursionError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"{path}: not a run") from None
    run = data if isinstance(data, dict) else {"plan": data}
    if not isinstance(run.get("plan"), list):
        raise InputError(f"{path}: holds no plan")
    return cast(StoredPlan, run)


def read_plan(path: Path, system: System, notes: list[str] | None = None) -> Ints:
    """Read a plan from a file, and add to `notes` what in that file is not used."""
    if path.suffix.lower() == ".json":
        return to_array(system, read_run(path)["plan"], str(path))
    sheets = read_sheets(path, cast(str | None, system.options.get("encoding")))
    return _from_sheets(str(path), sheets, system, [] if notes is None else notes)


def plan_array(system: System, plan: object) -> Ints:
    if is_frame(plan):
        return (
            _from_sheets("plan", [frame_sheet("plan", plan)], system, [])
            if len(cast(Sized, plan))
            else to_array(system, [])
        )
    return to_array(system, plan.plan if isinstance(plan, Result) else plan)


def _from_sheets(location: str, sheets: list[Sheet], system: System, notes: list[str]) -> Ints:
    finder = HeaderFinder(
        Source(location, SystemSettings.model_validate(defaults("system", "file")))
    )
    headers = [header for sheet in sheets for header in finder.find(sheet, "plan")]
    plans = [header for header in headers if header.role == "plan" and not header.missing]
    plans = [header for header in plans if header.sheet.name.lower() in ("plan", "plano")] or plans
    if len(plans) != 1:
        message = "holds several plans" if plans else "found no plan"
        raise InputError(f"{location}: {message}; it needs one header with from, to and circuits")
    table = read_table(plans[0], headers, None)
    refuse(table.errors_in_use())
    unused = [unused_in(sheet, [table] if sheet is plans[0].sheet else []) for sheet in sheets]
    notes += unused_note([unused for of_a_sheet in unused for unused in of_a_sheet])
    return to_array(system, table.rows, location, [row.location() for row in table.rows])


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([as_text(cell) for cell in row] for row in [header, *rows])
    return text.getvalue()


def plan_csv(plan: Plan) -> str:
    return csv_text(Addition._fields, plan)
