"""Every type of element in pypowsybl, and whether it is modelled. Any other type is refused."""

MODELLED = (
    "NETWORK SUBSTATION VOLTAGE_LEVEL BUS BUSBAR_SECTION SWITCH LINE TIE_LINE BOUNDARY_LINE "
    "TWO_WINDINGS_TRANSFORMER THREE_WINDINGS_TRANSFORMER GENERATOR BATTERY LOAD SHUNT_COMPENSATOR "
    "HVDC_LINE HVDC_CONVERTER_STATION"
).split()
HARMLESS = {  # with the names under which they are listed; a DC grid acts only through converters
    "STATIC_VAR_COMPENSATOR": "static_var_compensators",
    "AREA": "areas",
    "GROUND": "grounds",
    "OVERLOAD_MANAGEMENT_SYSTEM": "overload_management_systems",
} | dict.fromkeys(("DC_BUS", "DC_NODE", "DC_LINE", "DC_SWITCH", "DC_GROUND"), "dc_lines")
REFUSED = {  # while they are connected
    "VOLTAGE_SOURCE_CONVERTER": "voltage_source_converters",
    "LINE_COMMUTATED_CONVERTER": "dc_lines",
}
# The extensions that are read. Any other is harmless, and is listed.
HVDC_DROOP, HVDC_RANGE = "hvdcAngleDroopActivePowerControl", "hvdcOperatorActivePowerRange"
EXTENSIONS = (HVDC_DROOP, HVDC_RANGE, "substationPosition", "cgmesMetadataModels")
