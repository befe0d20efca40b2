"""Every table and column of a pandapower net, and whether it is modelled."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tnep.io.readers.common.fields import Fields

_TAP = "tap_side tap_neutral tap_pos tap_step_percent tap_step_degree tap_changer_type"
_TAP_TABLE = "tap_dependency_table id_characteristic_table"
_MVAR = "q_mvar min_q_mvar max_q_mvar"
_CAPABILITY = "reactive_capability_curve id_q_capability_characteristic curve_style"
_LINE = Fields(
    modelled="from_bus to_bus in_service length_km x_ohm_per_km max_i_ka df parallel "
    "max_loading_percent",
    ac="r_ohm_per_km c_nf_per_km g_us_per_km r0_ohm_per_km x0_ohm_per_km c0_nf_per_km "
    "g0_us_per_km endtemp_degree alpha temperature_degree_celsius tdpf wind_speed_m_per_s "
    "wind_angle_degree conductor_outer_diameter_m air_temperature_degree_celsius "
    "reference_temperature_degree_celsius solar_radiation_w_per_sq_m solar_absorptivity "
    "emissivity r_theta_kelvin_per_mw mc_joule_per_m_k",
    labels="name std_type type geo",
)
_ASYMMETRIC = Fields(
    modelled="bus in_service p_a_mw p_b_mw p_c_mw scaling",
    ac="q_a_mvar q_b_mvar q_c_mvar sn_mva sn_a_mva sn_b_mva sn_c_mva current_source",
    labels="name type",
)

FIELDS = {
    "bus": Fields("vn_kv in_service", ac="min_vm_pu max_vm_pu", labels="name type zone geo"),
    "switch": Fields("bus element et closed z_ohm", unused="in_ka", labels="name type"),
    "line": _LINE,
    "ne_line": _LINE.extended(modelled="construction_cost"),
    "trafo": Fields(
        modelled="hv_bus lv_bus in_service sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent "
        f"shift_degree parallel df max_loading_percent {_TAP} {_TAP.replace('tap', 'tap2')} "
        f"{_TAP_TABLE} leakage_resistance_ratio_hv leakage_reactance_ratio_hv",
        ac="pfe_kw i0_percent tap_min tap_max tap2_min tap2_max oltc pt_percent vector_group "
        "vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial xn_ohm rn_ohm "
        "power_station_unit",
        labels="name std_type",
    ),
    "trafo3w": Fields(
        modelled="hv_bus mv_bus lv_bus in_service sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv "
        "vn_lv_kv vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent "
        f"vkr_lv_percent shift_mv_degree shift_lv_degree max_loading_percent {_TAP} {_TAP_TABLE} "
        "tap_at_star_point",
        ac="pfe_kw i0_percent loss_side tap_min tap_max vector_group vk0_x vkr0_x vk0_hv_percent "
        "vk0_mv_percent vk0_lv_percent vkr0_hv_percent vkr0_mv_percent vkr0_lv_percent",
        labels="name std_type",
    ),
    "impedance": Fields(
        modelled="from_bus to_bus in_service xft_pu sn_mva",
        ac="rft_pu rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu rft0_pu xft0_pu rtf0_pu xtf0_pu gf0_pu "
        "bf0_pu gt0_pu bt0_pu",
        labels="name",
    ),
    "dcline": Fields(
        modelled="from_bus to_bus in_service p_mw max_p_mw loss_percent loss_mw",
        refused="min_p_mw",  # pandapower documents it, but its OPF ignores it
        ac="vm_from_pu vm_to_pu min_q_from_mvar max_q_from_mvar min_q_to_mvar max_q_to_mvar",
        labels="name",
    ),
    "ext_grid": Fields(
        modelled="bus in_service min_p_mw max_p_mw",
        refused="va_degree",
        ac="vm_pu controllable min_q_mvar max_q_mvar slack_weight s_sc_max_mva s_sc_min_mva "
        "rx_max rx_min r0x0_max x0x_max",
        labels="name",
    ),
    "gen": Fields(
        modelled="bus in_service p_mw scaling controllable slack min_p_mw max_p_mw",
        ac=f"vm_pu min_vm_pu max_vm_pu min_q_mvar max_q_mvar {_CAPABILITY} slack_weight sn_mva "
        "vn_kv xdss_pu rdss_ohm cos_phi pg_percent power_station_trafo",
        labels="name type",
    ),
    "sgen": Fields(
        modelled="bus in_service p_mw scaling controllable min_p_mw max_p_mw",
        ac=f"{_MVAR} {_CAPABILITY} sn_mva current_source generator_type k rx lrc_pu max_ik_ka "
        "kappa",
        labels="name type",
    ),
    "load": Fields(
        modelled="bus in_service p_mw scaling controllable min_p_mw max_p_mw",
        ac=f"{_MVAR} sn_mva const_z_p_percent const_i_p_percent const_z_q_percent "
        "const_i_q_percent",
        labels="name type zone",
    ),
    "storage": Fields(
        modelled="bus in_service p_mw scaling",
        refused="controllable",
        unused="min_p_mw max_p_mw soc_percent min_e_mwh max_e_mwh",
        ac=f"{_MVAR} sn_mva",
        labels="name type",
    ),
    "motor": Fields(
        modelled="bus in_service pn_mech_mw loading_percent efficiency_percent scaling",
        ac="cos_phi cos_phi_n efficiency_n_percent lrc_pu vn_kv rx",
        labels="name",
    ),
    "asymmetric_load": _ASYMMETRIC,
    "asymmetric_sgen": _ASYMMETRIC,
    "shunt": Fields(
        modelled="bus in_service p_mw vn_kv step step_dependency_table id_characteristic_table",
        ac="q_mvar max_step",
        labels="name",
    ),
    "ward": Fields("bus in_service ps_mw pz_mw", ac="qs_mvar qz_mvar", labels="name"),
    "xward": Fields(
        modelled="bus in_service ps_mw pz_mw",
        ac="qs_mvar qz_mvar r_ohm x_ohm vm_pu slack_weight",
        labels="name",
    ),
    "poly_cost": Fields(
        modelled="element et cp0_eur cp1_eur_per_mw cp2_eur_per_mw2",
        unused="cq0_eur cq1_eur_per_mvar cq2_eur_per_mvar2 redispatch_up_eur_per_mw "
        "redispatch_down_eur_per_mw",
    ),
    "pwl_cost": Fields("element et power_type points"),
}
# Whole tables. pandapower applies the first two to the taps and the shunts.
MODELLED = ("trafo_characteristic_table", "shunt_characteristic_table")
REFUSED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "load_dc", "source_dc", "controller")
HARMLESS = (
    *("svc", "ssc", "q_capability_curve_table", "q_capability_characteristic"),  # reactive power
    *("bus_dc", "line_dc"),  # which carry nothing without one of the refused converters
    *("measurement", "group", "characteristic", "protection", "output_writer"),
    *("trafo_characteristic_spline", "shunt_characteristic_spline"),
)
# What a net holds beside its tables.
ATTRIBUTES = Fields(
    modelled="sn_mva std_types",
    unused="user_pf_options",
    ac="f_hz",
    labels="name version format_version converged OPF_converged",
)
COSTS = ("poly_cost", "pwl_cost")


def flags(table: Any, column: str = "in_service", default: bool = True) -> NDArray[np.bool_]:
    """Return a column of booleans, with `default` where the column or a value is missing."""
    if column not in table:
        return np.full(len(table), default)
    return np.array(table[column].astype("boolean").fillna(default), bool)


def in_service(net: Any, name: str) -> Any:
    """Return the rows of a table that are switched on, and at no bus that is switched off."""
    table, off = net[name], net.bus.index[~flags(net.bus)]
    is_cut_off = table.filter(items=["bus", "from_bus", "to_bus"]).isin(off).any(axis=1)
    return table[flags(table) & ~is_cut_off.to_numpy(bool)]
