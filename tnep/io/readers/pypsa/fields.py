"""Every component and attribute of a PyPSA network, and whether it is modelled."""

from tnep.io.readers.common.fields import Fields

DATES = "build_year lifetime"
_RAMPS = "ramp_limit_up ramp_limit_down"
_COMMITMENT = "min_up_time min_down_time ramp_limit_start_up ramp_limit_shut_down"
COMMITMENT_COSTS = "start_up_cost shut_down_cost stand_by_cost"
_DISPATCHED = Fields(
    modelled="active p_nom p_min_pu p_max_pu p_set committable",
    refused=f"p_nom_extendable {DATES} {_RAMPS} {_COMMITMENT} {COMMITMENT_COSTS} "
    "marginal_cost_quadratic",
    # These matter only together with a refused attribute.
    unused="p_nom_mod p_nom_min p_nom_max p_nom_set capital_cost overnight_cost discount_rate "
    "fom_cost p_init up_time_before down_time_before type carrier",
    labels="name",
)
_BRANCH = Fields(
    modelled="bus0 bus1 active type x num_parallel s_nom s_max_pu s_nom_extendable s_nom_mod "
    "s_nom_min s_nom_max capital_cost overnight_cost discount_rate fom_cost",
    refused=f"s_nom_set {DATES}",
    unused="v_ang_min v_ang_max",  # placeholders, which PyPSA does not use either
    ac="r g b",  # between DC buses, r takes the place of x
    labels="name v_nom",
)


FIELDS = {
    "buses": Fields(
        modelled="v_nom",
        refused="carrier",
        unused="type unit location",
        ac="v_mag_pu_set v_mag_pu_min v_mag_pu_max",
        labels="name x y",
    ),
    "lines": _BRANCH.extended(modelled="length", unused="terrain_factor", labels="carrier"),
    "transformers": _BRANCH.extended(
        modelled="tap_ratio tap_position phase_shift", ac="model tap_side"
    ),
    "generators": _DISPATCHED.extended(
        modelled="bus sign marginal_cost",
        refused="e_sum_min e_sum_max",
        unused="efficiency weight",
        ac="control q_set",
    ),
    "links": _DISPATCHED.extended(
        modelled="bus0 bus1 efficiency",
        refused="marginal_cost delay bus2",
        unused="length terrain_factor cyclic_delay efficiency2 delay2 cyclic_delay2",
    ),
    "loads": Fields("bus active p_set sign", unused="type carrier", ac="q_set", labels="name"),
    "shunt_impedances": Fields("bus active g sign", ac="b", labels="name v_nom"),
}
# Whole components. PyPSA applies the types to the branches, and derives the sub-networks.
MODELLED = ("line_types", "transformer_types", "sub_networks")
REFUSED = ("storage_units", "stores", "processes", "global_constraints")
HARMLESS = ("carriers", "shapes")  # a carrier's emissions count only in a global constraint
# Any other modelled attribute is refused where it changes from snapshot to snapshot.
MAY_VARY = {"generators": ("p_min_pu", "p_max_pu", "p_set"), "loads": ("p_set",)}
