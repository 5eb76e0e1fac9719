"""Time one peer on an explicit study, in a process of its own, from loaded inputs to the optimum.

python -m benchmarks.time_peer NAME STUDY.yaml CASE_DIR OUT.json
"""

import importlib
import json
import resource
import sys
from pathlib import Path
from time import perf_counter

from battopf.grid.case import read_case
from battopf.grid.ptdf import read_shift_factors
from battopf.solver.problem.build import build_problem
from battopf.study import read_study
from benchmarks.other_tools import pypsa_nominal, pypsa_secure, pypsa_sizing, rsome_robust
from benchmarks.paper_master import paper_master

PEERS = {
    "pypsa": pypsa_nominal,
    "pypsa_secure": pypsa_secure,
    "pypsa_sizing": pypsa_sizing,
    "paper": paper_master,
    "rsome": rsome_robust,
}
_IMPORTS = {**dict.fromkeys(("pypsa", "pypsa_secure", "pypsa_sizing"), "pypsa"), "rsome": "rsome.ro"}
_MOST_BYTES = 16 * 2**30


def main(name: str, study: str, case_dir: str, out: str) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    if name in _IMPORTS:
        importlib.import_module(_IMPORTS[name])  # not a part of its time
    case = read_case(Path(case_dir))
    problem = build_problem(read_study(Path(study)), case, read_shift_factors(Path(case_dir), case))
    start = perf_counter()
    try:
        found = PEERS[name](problem, case)
    except MemoryError:
        found = None
    cost, sizes_mw = found if isinstance(found, tuple) else (found, [])
    Path(out).write_text(json.dumps({"seconds": perf_counter() - start, "cost": cost, "sizes_mw": sizes_mw}))


if __name__ == "__main__":
    main(*sys.argv[1:])
