"""Writes PSS/E cases, which are dicts of records, by layouts that owe nothing to the reader's."""

import json

SECTIONS = (
    "bus load fixshunt generator acline sysswd transformer area twotermdc vscdc impcor ntermdc "
    "msline zone iatrans owner facts swshunt gne indmach sub"
).split()
# The fields that are not 0 unless a record says otherwise.
USUAL = dict.fromkeys("ide area zone owner vm stat scale vs zx gtap met o1 cw cz cm wpf".split(), 1)
USUAL |= dict.fromkeys("windv1 windv2 windv3 vmstar nstat stype".split(), 1)
USUAL |= dict.fromkeys("loadid shntid machid ckt".split(), "1") | {"name": "", "vecgrp": ""}
USUAL |= dict.fromkeys("mbase rmpct sbase1_2 sbase2_3 sbase3_1 ".split(), 100) | {"loadtype": ""}
USUAL |= {"baskv": 110, "nvhi": 1.1, "nvlo": 0.9, "qt": 999, "qb": -999, "nmet": 2}


def layout(kind, version):
    new, newest = version >= 34, version >= 35
    owners = "o1 f1 o2 f2 o3 f3 o4 f4"

    def rates(prefix):
        return " ".join(f"{prefix}rate{n}" for n in range(1, 13 if new else 4))

    windings = [
        f"windv{w} nomv{w} ang{w} {rates(f'wdg{w}')} cod{w} cont{w} {f'node{w}' * newest} "
        f"rma{w} rmi{w} vma{w} vmi{w} ntp{w} tab{w} cr{w} cx{w} cnxa{w}"
        for w in "123"
    ]
    lines = {
        "bus": ["ibus name baskv ide area zone owner vm va" + " nvhi nvlo" * (version > 32)],
        "load": [
            "ibus loadid stat area zone pl ql ip iq yp yq owner scale"
            + " intrpt dgenp dgenq dgenm" * new
        ],
        "fixshunt": ["ibus shntid stat gl bl"],
        "generator": [
            f"ibus machid pg qg qt qb vs ireg {'nreg' * newest} mbase zr zx rt xt gtap stat rmpct "
            f"pt pb {'baslod' * newest} {owners} wmod wpf"
        ],
        "acline": [f"ibus jbus ckt rpu xpu bpu {'name' * new} {rates('')} gi bi gj bj stat met"],
        "sysswd": [f"ibus jbus ckt xpu {rates('')} stat nstat met stype name"],
        "transformer": [
            f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {owners}"
            + " vecgrp" * (version > 32)
            + " zcod" * new,
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar",
            *windings,
        ],
    }
    return [line.split() for line in lines[kind]]


def value(record, field):
    return record.get(field, USUAL.get(field, 0))


def raw(case, version=35, base_mva=100, between=",", comments=True):
    """A record that is a text is written as it is."""
    lines = [between.join(map(str, (0, base_mva, version, 0, 0, 50))), "0 titles", "Q"]
    lines += ["GENERAL, THRSHZ=0.0001", "0"] * (version >= 34)
    absent = {"sysswd": version < 34, "sub": version < 34, "indmach": version < 33}
    for kind in (kind for kind in SECTIONS if not absent.get(kind)):
        for record in case.get(kind, ()):
            if isinstance(record, str):
                lines.append(record)
            elif kind == "impcor":
                points = [(step, factor, 0)[: 2 + (version >= 34)] for step, factor in record[1]]
                values = [v for point in [*points, [0] * len(points[0])] for v in point]
                width = 18 if version >= 34 else 22
                rows = [values[start : start + width] for start in range(0, len(values), width)]
                lines += [between.join(map(str, row)) for row in [[record[0], *rows[0]], *rows[1:]]]
            else:
                own = layout(kind, version)
                if kind == "transformer" and not record.get("kbus"):
                    own = [own[0], own[1][:3], own[2], own[3][:2]]
                lines += [between.join(repr(value(record, name)) for name in line) for line in own]
        lines.append("0" + f" / END OF {kind} DATA" * comments)
    return "\n".join([*lines, "Q", ""])


def rawx(case, base_mva=100):
    tables = {"caseid": {"fields": ["ic", "sbase", "rev"], "data": [0, base_mva, 35]}}
    for kind, records in case.items():
        if kind == "impcor":
            rows = [[table, *point, 0] for table, points in records for point in points]
            tables[kind] = {"fields": ["itable", "tap", "refact", "imfact"], "data": rows}
        else:
            fields = [name for line in layout(kind, 35) for name in line][::-1]
            rows = [[value(record, name) for name in fields] for record in records]
            tables[kind] = {"fields": fields, "data": rows}
    return json.dumps({"network": tables})


def two_buses(**more):
    """150 MW over a line of 100."""
    case = {
        "bus": [{"ibus": 1, "ide": 3}, {"ibus": 2}],
        "load": [{"ibus": 2, "pl": 150}],
        "generator": [{"ibus": 1, "pt": 400}],
        "acline": [{"ibus": 1, "jbus": 2, "xpu": 0.1, "rate1": 100}],
    }
    return case | {kind: case.get(kind, []) + records for kind, records in more.items()}


def random_case(rng, count=8):
    """A ring that stays closed, with chords and transformers of which some are off."""
    kv = {bus: float(rng.choice([20, 110, 230])) for bus in range(1, count + 1)}

    def between(low, high):
        return round(float(rng.uniform(low, high)), 4)

    def buses(size):
        return dict(
            zip(("ibus", "jbus", "kbus"), rng.permutation([*kv])[:size].tolist(), strict=False)
        )

    def transformer(number):
        record = buses(2 + number % 2) | {"ckt": f"T{number}"}
        record["stat"] = int(rng.choice([0, 1, 1, 1] + [2, 3, 4] * (number % 2)))
        record["cw"], record["cz"] = rng.integers(1, 4, 2).tolist()
        for pair in ("1_2", "2_3", "3_1"):
            record[f"x{pair}"], record[f"sbase{pair}"] = between(0.1, 0.15), between(90, 120)
            record[f"r{pair}"] = 2e6 if record["cz"] == 3 else 0.003
        for w, end in zip("123", ("ibus", "jbus", "kbus"), strict=True):
            own = kv.get(record.get(end), 0)
            record[f"nomv{w}"], record[f"ang{w}"] = own * between(0.97, 1.03), between(-3, 3)
            record[f"windv{w}"] = between(0.95, 1.05) * (own if record["cw"] == 2 else 1)
            record[f"wdg{w}rate1"] = 100 + int(w)
        return record

    def status():
        return {"stat": int(rng.random() < 0.7)}

    ring = [{"ibus": bus, "jbus": bus % count + 1} for bus in kv]
    chords = [buses(2) | status() | {"ckt": f"C{n}"} for n in range(4)]
    units = [{"ibus": 1}] + [buses(1) | status() | {"machid": str(n)} for n in (2, 3, 4)]
    return {
        "bus": [{"ibus": n, "baskv": kv[n], "ide": 2 + (n == 1), "name": f"B, {n}/x"} for n in kv],
        "load": [{"ibus": bus, "pl": between(10, 60), "ql": 5} | status() for bus in kv],
        "generator": [unit | {"pg": between(20, 60), "pt": 900} for unit in units],
        "acline": [
            line | {"rpu": 0.004, "xpu": between(0.03, 0.1), "bpu": 0.01, "rate1": 250}
            for line in ring + chords
        ],
        "transformer": [transformer(number) for number in range(4)],
    }
