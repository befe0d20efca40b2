"""Plans in files: a run's JSON, or a table that someone typed."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from tnep.io.cells import as_text
from tnep.io.schema import PLAN
from tnep.io.sheets import decode, read_csv, read_workbook
from tnep.io.source import WORKBOOK_SUFFIXES
from tnep.io.tables import choose_header, find_headers, read_table
from tnep.model.errors import InputError, refuse
from tnep.model.plan import Addition, Plan, to_array
from tnep.model.system import Ints, System


def read_run(path: Path) -> dict[str, Any]:
    """A JSON file with a plan: a run, or a bare list of rows."""
    try:
        data = json.loads(decode(path, None)[0])
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg})") from None
    except (RecursionError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"{path}: not a run") from None
    run = data if isinstance(data, dict) else {"plan": data}
    if not isinstance(run.get("plan"), list):
        raise InputError(f"{path}: holds no plan")
    return run


def read_plan(path: Path, system: System) -> Ints:
    if path.suffix.lower() == ".json":
        return to_array(system, read_run(path)["plan"], str(path))
    is_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES
    sheets = (
        read_workbook(path) if is_workbook else [read_csv(path, system.options.get("encoding"))]
    )
    headers = [header for sheet in sheets for header in find_headers(sheet, (PLAN,))]
    header = choose_header(PLAN, headers)
    if header is None:
        raise InputError(f"{path}: found no plan; its header needs from, to and circuits")
    faults: list[str] = []
    table = read_table(header, headers, None, faults, faults)
    refuse(faults)
    return to_array(system, table.rows, str(path), [table.place(row) for row in table.rows])


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([as_text(cell) for cell in row] for row in [header, *rows])
    return text.getvalue()


def plan_csv(plan: Plan) -> str:
    return csv_text(Addition._fields, plan)
