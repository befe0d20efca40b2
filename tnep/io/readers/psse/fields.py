"""Every kind of record and every field of PSS/E's power flow data, and whether it is modelled.

A field is modelled (it shapes the plan, or decides whether its record does), or it is for the AC
check, or it is harmless. Harmless fields that are set are listed as not used, under the heading
that they have here. The other fields of a kind with `refused_as` belong to a device that is refused
while it is in service.

A layout has the fields in the order of a RAW file, under their names in RAWX. "/" begins a new
line, "=" gives a default, and "@" the versions that have the field in that position.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property

from tnep.io.source import AC_DATA

VERSIONS = range(32, 36)
OWNERS = "o1 f1=1 o2 f2=1 o3 f3=1 o4 f4=1"

LABELS = "labels such as zones and owners"
SOLUTION = "the solved voltages"
MACHINE_DATA = "machine impedances"
LOSSES = "the losses of transformer cores and DC lines"
TAP_CONTROL = "the control of taps and phase shifts"
FURTHER_RATINGS = "ratings 4 to 12"
DC_CONTROL = "the control of DC lines"


@dataclass(frozen=True)
class RecordKind:
    title: str
    layout: str
    modelled: str = ""
    ac: str = ""
    harmless: dict[str, str] = field(default_factory=dict)
    refused_as: str = ""  # its name for system.ignore
    unused_as: str = ""  # if the whole record is harmless
    since: int = VERSIONS[0]

    @cached_property
    def defaults(self) -> dict[str, str | None]:
        """The default of every field of any version, or None if the field must be given."""
        parts = (entry.partition("@")[0].partition("=") for entry in self.layout.split())
        return {name: value if equals else None for name, equals, value in parts if name != "/"}


def _each(template: str, suffixes: str, between: str = " ") -> str:
    return between.join(template.replace("#", suffix) for suffix in suffixes)


def _further_ratings(prefix: str = "", suffix: str = "") -> str:
    return " ".join(f"{prefix}rate{number}{suffix}" for number in range(4, 13))


_RATINGS = f"rate1=0 rate2=0 rate3=0 {_further_ratings(suffix='@34,35')}"
_WINDING = (
    "windv# nomv#=0 ang#=0 wdg#rate1=0 wdg#rate2=0 wdg#rate3=0 "
    f"{_further_ratings('wdg#', '@34,35')} cod#=0 cont# node#@35 rma#=1.1 rmi#=0.9 vma#=1.1 "
    "vmi#=0.9 ntp#=33 tab#=0 cr# cx# cnxa# node#@34"
)
_BRIDGE = (
    "nb# anmx# anmn# rc# xc# ebas# tr# tap# tmx# tmn# stp# ic# nd#@35 if# it# id# xcap# nd#@34"
)
_CONVERTER = (
    "ibus# type#=1 mode# dcset#=0 acset# aloss#=0 bloss#=0 minloss# smax#=0 imax#=0 pwf# maxq# "
    "minq# vsreg# nreg#@35 rmpct# nreg#@34"
)

CASE = RecordKind(
    "case identification",
    "ic=0 sbase=100 rev=33 xfrrat nxfrat basfrq",  # ratings in MVA and in current agree at 1 p.u.
    modelled="ic sbase rev",
    harmless={AC_DATA: "xfrrat nxfrat basfrq"},
)
# In the order of their sections in a RAW file.
SECTIONS = {
    "bus": RecordKind(
        "bus",
        "ibus name= baskv=0 ide=1 area=1 zone=1 owner=1 vm=1 va nvhi=1.1 nvlo=0.9 evhi evlo",
        modelled="ibus name baskv ide",
        ac="nvhi nvlo",
        harmless={LABELS: "area zone owner", SOLUTION: "vm va", AC_DATA: "evhi evlo"},
    ),
    "load": RecordKind(
        "load",
        "ibus loadid=1 stat=1 area=1 zone=1 pl=0 ql=0 ip=0 iq=0 yp=0 yq=0 owner=1 scale=1 intrpt "
        "dgenp=0 dgenq=0 dgenm=0 loadtype",
        modelled="ibus loadid stat pl ip yp dgenp dgenm",
        ac="ql iq yq dgenq",
        harmless={
            LABELS: "area zone owner loadtype",
            "the marks on loads that do not scale or may be interrupted": "scale intrpt",
        },
    ),
    "fixshunt": RecordKind(
        "fixed shunt", "ibus shntid=1 stat=1 gl=0 bl=0", modelled="ibus shntid stat gl", ac="bl"
    ),
    "generator": RecordKind(
        "generator",
        "ibus machid=1 pg=0 qg=0 qt=9999 qb=-9999 vs=1 ireg=0 nreg@35 mbase=100 zr zx=1 rt xt "
        f"gtap=1 stat=1 rmpct=100 pt=9999 pb=-9999 baslod@35 {OWNERS} wmod=0 wpf=1 nreg@34",
        modelled="ibus machid stat pt pb",
        ac="pg qg qt qb vs ireg wmod wpf",
        harmless={
            MACHINE_DATA: "mbase zr zx rt xt gtap",
            "the marks on base-load units": "baslod",
            AC_DATA: "nreg rmpct",
            LABELS: OWNERS,
        },
    ),
    "acline": RecordKind(
        "branch",
        f"ibus jbus ckt=1 rpu=0 xpu bpu=0 name=@34,35 {_RATINGS} gi=0 bi=0 gj=0 bj=0 stat=1 met=1 "
        f"len {OWNERS}",
        modelled="ibus jbus ckt xpu name rate1 rate2 rate3 gi gj stat",
        ac="rpu bpu bi bj",
        harmless={FURTHER_RATINGS: _further_ratings(), LABELS: f"met len {OWNERS}"},
    ),
    "sysswd": RecordKind(
        "switching device",
        f"ibus jbus ckt=1 xpu=0.0001 {_RATINGS} stat=1 nstat=1 met=1 stype=1 name=",
        modelled="ibus jbus ckt xpu rate1 rate2 rate3 stat name",
        harmless={FURTHER_RATINGS: _further_ratings(), LABELS: "nstat met stype"},
        since=34,
    ),
    "transformer": RecordKind(
        "transformer",
        f"ibus jbus kbus=0 ckt=1 cw=1 cz=1 cm=1 mag1 mag2 nmet=2 name= stat=1 {OWNERS} vecgrp "
        "zcod=0 / r1_2=0 x1_2 sbase1_2 r2_3=0 x2_3 sbase2_3 r3_1=0 x3_1 sbase3_1 vmstar=1 anstar / "
        + _each(_WINDING, "123", " / "),
        modelled="ibus jbus kbus ckt cw cz name stat zcod x1_2 x2_3 x3_1 "
        "sbase1_2 sbase2_3 sbase3_1 "
        + _each("windv# nomv# ang# wdg#rate1 wdg#rate2 wdg#rate3 cod# tab#", "123"),
        ac="r1_2 r2_3 r3_1",
        harmless={
            LOSSES: "cm mag1 mag2",
            TAP_CONTROL: _each("cont# node# rma# rmi# vma# vmi# ntp# cr# cx# cnxa#", "123"),
            FURTHER_RATINGS: _each(_further_ratings("wdg#"), "123"),
            SOLUTION: "vmstar anstar",
            LABELS: f"nmet vecgrp {OWNERS}",  # the vector group's shift is part of ANG
        },
    ),
    "area": RecordKind("area", "iarea isw pdes ptol arname", unused_as="areas"),
    "twotermdc": RecordKind(
        "two-terminal DC line",
        "name mdc=0 rdc setvl vschd vcmod rcomp delti met dcvmin cccitmx cccacc / "
        + _each(f"ip# {_BRIDGE}", "ri", " / "),
        modelled="name mdc setvl vschd ipr ipi",
        harmless={
            LOSSES: "rdc",
            DC_CONTROL: f"vcmod rcomp delti met dcvmin cccitmx cccacc {_each(_BRIDGE, 'ri')}",
        },
    ),
    "vscdc": RecordKind(
        "VSC DC line",
        f"name mdc=1 rdc {OWNERS} / {_each(_CONVERTER, '12', ' / ')}",
        modelled="name mdc " + _each("ibus# type# dcset# aloss# bloss# smax# imax#", "12"),
        harmless={
            LOSSES: "rdc minloss1 minloss2",
            DC_CONTROL: _each("mode# acset# pwf# maxq# minq# vsreg# nreg# rmpct#", "12"),
            LABELS: OWNERS,
        },
    ),
    "impcor": RecordKind(
        "impedance correction",
        "itable tap=0 refact=0 imfact=0@34,35",  # one point; a RAW file has many on a line
        modelled="itable tap refact imfact",
    ),
    "ntermdc": RecordKind(
        "multi-terminal DC line",
        "name nconv ndcbs ndcln mdc=0 vconv vcmod vconvn",  # and a line for each of its parts
        modelled="name nconv ndcbs ndcln mdc",
        refused_as="MULTI-TERMINAL DC",
    ),
    "msline": RecordKind(
        "multi-section line",  # its sections are branches, and each has its own outage
        f"ibus jbus mslid met {_each('dum#=0', '123456789')}",
        modelled=_each("dum#", "123456789"),
        unused_as="MULTI-SECTION LINE",
    ),
    "zone": RecordKind("zone", "izone zoname", unused_as=LABELS),
    "iatrans": RecordKind("transfer", "arfrom arto trid ptran", unused_as="INTER-AREA TRANSFER"),
    "owner": RecordKind("owner", "iowner owname", unused_as="OWNER"),
    "facts": RecordKind(
        "FACTS device",  # one with no second bus gives only reactive power, and is harmless
        "name ibus jbus=0 mode=1 pdes qdes vset shmx trmx vtmn vtmx vsmx imx linx rmpct owner set1 "
        "set2 vsref fcreg nreg@35 mname nreg@34",
        modelled="name ibus jbus mode",
        refused_as="FACTS",
    ),
    "swshunt": RecordKind(
        "switched shunt",
        "ibus shntid=1@35 modsw adjm stat=1 vswhi vswlo swreg nreg@35 rmpct rmidnt binit=0 "
        f"{_each('s#@35 n# b#', '12345678')} nreg@34",
        ac="ibus shntid stat binit",
        harmless={
            AC_DATA: "modsw adjm vswhi vswlo swreg nreg rmpct rmidnt "
            + _each("s# n# b#", "12345678")
        },
    ),
    "gne": RecordKind(
        "GNE device",  # with as many buses and parameters as it counts
        "name model nterm=1 bus1 nreal=0 nintg=0 nchar=0 stat=1 owner nmet",
        modelled="name nterm bus1 nreal nintg nchar stat",
        refused_as="GNE",
    ),
    "indmach": RecordKind(
        "induction machine",
        "ibus imid=1 stat=1 sc dc area zone owner tc bc mbase ratekv pcode pset hconst aconst "
        "bconst dconst econst ra xa xm r1 x1 r2 x2 x3 e1 se1 e2 se2 ia1 ia2 xamult",
        modelled="ibus imid stat",
        refused_as="INDUCTION MACHINE",
    ),
    "sub": RecordKind(
        "substation",
        "isub name lati=0 long=0 srg",
        modelled="isub lati long",
        harmless={LABELS: "name srg"},
        since=34,
    ),
}
# In a RAW file, these three sections follow each substation's record and take its number.
SUBSTATION_PARTS = {
    "subnode": RecordKind(
        "substation node",
        "isub inode name ibus stat=1 vm=1 va",
        modelled="isub inode ibus stat",
        harmless={LABELS: "name", SOLUTION: "vm va"},
    ),
    "subswd": RecordKind(
        "substation switch",  # a closed one with a rating or a reactance is refused
        "isub inode jnode swdid name type=1 stat=1 nstat=1 xpu=0.0001 rate1=0 rate2 rate3",
        modelled="isub inode jnode stat xpu rate1",
        harmless={LABELS: "swdid name type nstat", "the switches' other ratings": "rate2 rate3"},
    ),
    "subterm": RecordKind(
        "substation terminal",
        "isub ibus inode type jbus=0 kbus=0 eqid=1",  # with only the buses that its type has
        modelled="isub ibus inode type jbus kbus eqid",
    ),
}
KINDS = {"caseid": CASE} | SECTIONS | SUBSTATION_PARTS
# Tables of RAWX that say nothing of their own about the network.
SETTINGS = ("general", "gauss", "newton", "adjust", "tysl", "solver", "rating")
MULTI_TERMINAL_PARTS = ("ntermdcconv", "ntermdcbus", "ntermdclink")


@cache
def lines_of(kind: str, version: int) -> list[list[str]]:
    """Return the fields on each line of a record in a RAW file."""
    return [
        [name_of(entry) for entry in line.split() if "@" not in entry or _has(entry, version)]
        for line in KINDS[kind].layout.split(" / ")
    ]


def name_of(entry: str) -> str:
    return entry.partition("@")[0].partition("=")[0]


def _has(entry: str, version: int) -> bool:
    return str(version) in entry.partition("@")[2].split(",")
