"""Written for release 56596b9, with every public name. Never edit it.   script.py STUDY.yaml FOLDER"""

import json
import sys

import battopf
from battopf import InputError, Result, load_study, solve, vary

lines = []
study = vary(load_study(path=sys.argv[1]), changes={"batteries.old.charge_mw": 7})
result = solve(study, out=sys.argv[2], progress=lines.append)
assert isinstance(result, Result) and lines and battopf.__version__
try:
    load_study({"grid": {}})
except InputError:
    tables = ["dispatch", "policy", "generator_policy", "schedule", "curtailment", "dclines"]
    tables += ["caps", "overloads", "sizes"]
    columns = {
        name: list(getattr(result, name)) for name in [*tables, "prices", "savings", "ac_flows", "ac_lines"]
    }
    for plan in ("reserve_only", "nominal", "at_max_scale"):
        columns |= {f"{plan} {name}": list(getattr(result, plan)[name]) for name in tables}
    keys = {"summary": list(result.summary), "validation": list(result.validation)}
    print(json.dumps({"cost": result.summary["cost"], "names": columns | keys}, indent=1))
