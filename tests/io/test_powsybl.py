"""CGMES and IIDM, against powsybl's own DC flow."""

import re
import sys
import zipfile

import numpy as np
import pypowsybl
import pytest
from raw_files import random_case, raw, two_buses
from reference import dc_flows

import tnep

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore")]
examples = pypowsybl.network


def from_raw(case):
    return pypowsybl.network.load_from_string("grid.raw", raw(case))


def saved(network, folder, suffix=".xiidm"):
    network.save(folder / f"grid{suffix}", "CGMES" if suffix == ".zip" else "XIIDM")
    return folder / f"grid{suffix}"


def refusal(path):
    with pytest.raises(tnep.InputError) as error:
        tnep.load_system(path)
    return str(error.value)


def assert_flows_are_powsybls(path):
    system, network = tnep.load_system(path), pypowsybl.network.load(path)
    assert pypowsybl.loadflow.run_dc(network)[0].status.name == "CONVERGED"
    windings = network.get_3_windings_transformers()[["p1", "p2", "p3"]].to_numpy().ravel()
    theirs = np.r_[network.get_lines().p1, network.get_2_windings_transformers().p1, windings]
    theirs = np.nan_to_num(np.r_[theirs, network.get_boundary_lines().p])
    injection, labels = -system.scenarios.demand_mw[0].copy(), list(map(str, system.buses))
    for unit in network.get_generators(all_attributes=True).query("connected").itertuples():
        bus = unit.bus_breaker_bus_id
        injection[labels.index(bus if bus in labels else bus[1:])] -= unit.p
    assert np.abs(theirs).max() > 10
    assert dc_flows(system, injection) == pytest.approx(theirs, abs=1e-2)


@pytest.mark.parametrize(("seed", "suffix"), [*enumerate([".xiidm"] * 5 + [".zip"] * 3)])
def test_flows_of_random_networks(seed, suffix, tmp_path):
    network = from_raw(random_case(np.random.default_rng(seed)))
    network.update_lines(id=network.get_lines().index[-1], connected2=False)  # at one end only
    assert_flows_are_powsybls(saved(network, tmp_path, suffix))


def test_flows_with_tap_changers_shunts_and_open_borders(tmp_path):
    assert_flows_are_powsybls(saved(examples.create_micro_grid_be_network(), tmp_path))


def test_flows_over_tie_lines_from_an_archive_and_a_folder(tmp_path):
    network = examples.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    assert_flows_are_powsybls(path := saved(network, tmp_path, ".zip"))
    zipfile.ZipFile(path).extractall(tmp_path / "unpacked")
    assert tnep.load_system(tmp_path / "unpacked").hash == tnep.load_system(path).hash


def test_switches_and_hvdc_lines_of_a_node_breaker_model(tmp_path):
    network = examples.create_four_substations_node_breaker_network()
    ranges = {"opr_from_cs1_to_cs2": 120, "opr_from_cs2_to_cs1": 40}
    network.create_extensions("hvdcOperatorActivePowerRange", id="HVDC1", **ranges)
    system = tnep.load_system(saved(network, tmp_path))
    assert len(system.buses) == len(network.get_buses())
    assert system.scenarios.demand_mw.sum() == network.get_loads().p0.sum()
    assert system.links.max_mw.tolist() == [120, 40, 300, 300]
    assert "static_var_compensators" in system.unused[0]

    droop = {"id": "HVDC2", "droop": 1, "p0": 0, "enabled": True}
    network.create_extensions("hvdcAngleDroopActivePowerControl", **droop)
    assert "system.ignore=hvdc_angle_droop" in refusal(saved(network, tmp_path))
    network.update_hvdc_lines(id="HVDC2", connected1=False)
    assert tnep.load_system(saved(network, tmp_path)).links.max_mw.tolist() == [120, 40]


def test_a_shunt_that_draws_real_power_is_a_load(tmp_path):
    shunts = [{"ibus": 2, "gl": 12}, {"ibus": 2, "shntid": "2", "gl": 1, "bl": 60}]
    system = tnep.load_system(saved(from_raw(two_buses(fixshunt=shunts)), tmp_path))
    assert system.load_mw == pytest.approx(162)
    assert "the losses of shunts" in system.unused[0]


def test_angle_limits_and_dc_grids_are_refused(tmp_path):
    network = from_raw(two_buses())
    line = network.get_lines().index[0]
    ends = {"from_element_id": line, "from_side": "ONE", "to_element_id": line, "to_side": "TWO"}
    network.create_voltage_angle_limits(id="A", low_limit=-1.0, high_limit=1.0, **ends)
    assert "system.ignore=voltage_angle_limits" in refusal(saved(network, tmp_path))
    grid = examples.create_dc_detailed_vsc_symmetrical_monopole_network()
    assert "system.ignore=voltage_source_converters" in refusal(saved(grid, tmp_path))


INVERTER = """<cim:PowerElectronicsConnection rdf:ID="_solar"/><cim:Terminal rdf:ID="_solar_end">
<cim:Terminal.ConductingEquipment rdf:resource="#_solar"/></cim:Terminal></rdf:RDF>"""
OFF = """<cim:Equipment rdf:about="#_{}"><cim:Equipment.inService>false</cim:Equipment.inService>
</cim:Equipment></rdf:RDF>"""


def test_cgmes_equipment_that_powsybl_drops_or_keeps_though_it_is_off(tmp_path):
    folder = tmp_path / "model"
    zipfile.ZipFile(saved(from_raw(two_buses()), tmp_path, ".zip")).extractall(folder)

    def append(profile, text):
        (path,) = folder.glob(f"*_{profile}.xml")
        path.write_text(path.read_text().replace("</rdf:RDF>", text))
        return path.read_text()

    equipment = append("EQ", INVERTER)
    assert "does not read PowerElectronicsConnection solar" in refusal(folder)
    append("SSH", OFF.format("solar"))
    assert tnep.load_system(folder).scenarios.demand_mw.sum() == 150
    append("SSH", OFF.format(re.search('<cim:EnergyConsumer rdf:ID="_(.*?)"', equipment)[1]))
    assert tnep.load_system(folder).scenarios.demand_mw.sum() == 0


def test_a_damaged_file_is_named_and_only_psse_does_without_pypowsybl(tmp_path, monkeypatch):
    for name, cause in (("x.xiidm", "pypowsybl cannot read this"), ("x.zip", "cannot unpack it")):
        (tmp_path / name).write_text("<network")
        assert f"{name}: {cause}" in refusal(tmp_path / name)
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    assert "pip install pypowsybl" in refusal(tmp_path / "x.xiidm")
    (tmp_path / "x.raw").write_text(raw(two_buses()))
    assert tnep.load_system(tmp_path / "x.raw").buses == (1, 2)
