"""Run files as typed records, including those that earlier versions wrote."""

import json
import shutil

import pytest
from processes import ROOT
from stores import fill

import tnep
from tnep.model.result import DiagnosisKind, StopReason
from tnep.study.run_record import read_record, record_text


def test_every_stored_field_survives_reading(tmp_path):
    archive = ROOT / "tests" / "fixtures" / "store-format-1.tar.gz"
    shutil.unpack_archive(archive, tmp_path, filter="data")
    paths = [*tmp_path.glob("kept/runs/*.json"), *tmp_path.glob("kept/failed/*.json")]
    records = {path.name: read_record(path) for path in paths}
    for path in paths:
        written = json.loads(record_text(records[path.name].to_dict()))
        assert json.loads(path.read_text()).items() <= written.items()
    assert {run.status for run in records.values()} == {"finished", "interrupted", "failed"}
    uncounted = [r.algo for r in records.values() if r.result and not r.result.counts_all_lps]
    assert uncounted == ["milp"]


@pytest.mark.parametrize(
    ("diagnosis", "kind"),
    [
        ("No plan can serve this system, as the bounds prove.", "infeasible"),
        ("No feasible plan was found, which does not prove that there is none.", "no_plan_found"),
    ],
)
def test_a_run_file_without_the_kind_of_its_diagnosis_gets_one(diagnosis, kind):
    stored = tnep.solve(tnep.load_system("garver6"), "vgs").to_dict()
    assert stored.pop("diagnosis_kind") is None
    result = tnep.Result.from_dict(stored | {"feasible": False, "diagnosis": diagnosis})
    assert result.diagnosis_kind is DiagnosisKind(kind)


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        (["algo=exact", "system.max_new=0"], "infeasible"),
        (["algo=cbga", "algo.density=0", "algo.max_lps=1"], "no_plan_found"),
    ],
)
@pytest.mark.thorough
def test_a_new_run_stores_the_kind_of_its_diagnosis(tmp_path, settings, kind):
    (record,) = fill(tmp_path, "system=garver6", *settings)
    (path,) = tmp_path.glob("*/runs/*.json")
    assert json.loads(path.read_text())["diagnosis_kind"] == kind
    assert read_record(path).result == record.result


def test_a_reason_for_stopping_is_its_string_and_a_plug_in_may_give_another():
    def bored(search):
        search.improve(search.empty_plan())
        search.stopped_by = "boredom"

    reason = StopReason.MAX_LPS
    assert (reason, f"{reason}", repr([reason])) == ("max_lps", "max_lps", "['max_lps']")
    stored = tnep.solve(tnep.load_system("garver6"), bored).to_dict()
    assert tnep.Result.from_dict(stored).stopped_by == "boredom"
