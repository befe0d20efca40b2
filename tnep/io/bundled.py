"""Lists the test systems that ship with the package, and their sources."""

from pathlib import Path

FOLDER = Path(__file__).parent / "systems"

_GARVER = "Garver (1970)"
_BRAZIL = "Romero, Monticelli, Garcia and Haffner (2002)"
_COLOMBIA = "Escobar, Gallego and Romero (2004)"
CREDITS = {
    "garver6": _GARVER,
    "garver6_fixed": _GARVER,
    "ieee24": "IEEE Reliability Test System",
    "brazil46": _BRAZIL,
    "brazil46_fixed": _BRAZIL,
    "colombia93": _COLOMBIA,
    "colombia93_multistage": _COLOMBIA,
}
CAVEATS = {
    "colombia93_multistage": (
        "The 2005 and 2009 bus data of colombia93_multistage are model-reconstructed, so results "
        "on it are a consistency check, not an independent confirmation of the paper."
    )
}
