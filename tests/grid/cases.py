"""Small case files, written from the few columns that a test cares about."""

import battopf
from battopf.grid.reader import parse_case


def bus(number, kind=1, load=0, shunt=0, area=1):
    return [number, kind, load, 0, shunt, 0, area, 1, 0, 230, 1, 1.1, 0.9]


def generator(at, high=200, low=0, status=1):
    return [at, 0, 0, 0, 0, 1, 100, status, high, low]


def branch(start, end, x=0.1, rate=0, tap=0, shift=0, status=1, angles=(-360, 360)):
    return [start, end, 0, x, 0, rate, 0, 0, tap, shift, status, *angles]


def dcline(start, end, low, high, loss=0, loss_fraction=0):
    return [start, end, 1, 0, 0, 0, 0, 1, 1, low, high, 0, 0, 0, 0, loss, loss_fraction]


def price(per_mwh):
    return [2, 0, 0, 2, per_mwh, 0]


def matrices(**changes):
    """Power costs 10 at bus 1 and 50 at bus 2, which has 100 MW of load, behind an 80 MW line."""
    return {
        "bus": [bus(1, kind=3), bus(2, load=100)],
        "gen": [generator(1), generator(2)],
        "branch": [branch(1, 2, rate=80)],
        "gencost": [price(10), price(50)],
    } | changes


def case_text(**changes):
    lines = ["function mpc = grid", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in matrices(**changes).items():
        lines += [f"mpc.{name} = [", *("\t" + "\t".join(map(str, row)) + ";" for row in rows), "];"]
    return "\n".join(lines) + "\n"


def parsed(folder, text, encoding="utf-8"):
    (folder / "grid.m").write_bytes(text.encode(encoding))
    return parse_case(folder / "grid.m")


def tables(case):
    return {name: table.to_dict("list") for name, table in vars(case).items() if hasattr(table, "to_dict")}


def solved(folder, text, study=""):
    (folder / "grid.m").write_text(text)
    (folder / "study.yaml").write_text(f"grid: {{case: grid.m}}\nvalidation: {{samples: 5}}\n{study}")
    return battopf.solve(battopf.load_study(folder / "study.yaml"))
