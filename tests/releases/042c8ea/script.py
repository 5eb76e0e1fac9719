"""Written for release 042c8ea, with every public name. Never edit it.   script.py STUDY.yaml FOLDER"""

import json
import sys

import battopf
from battopf import InputError, Result, load_study, solve

lines = []
result = solve(load_study(path=sys.argv[1]), out=sys.argv[2], progress=lines.append)
assert isinstance(result, Result) and lines and battopf.__version__
try:
    load_study("missing.yaml")
except InputError:
    tables = ["dispatch", "policy", "generator_policy", "schedule", "curtailment", "dclines"]
    columns = {name: list(getattr(result, name)) for name in [*tables, "prices", "savings"]}
    columns |= {f"nominal {name}": list(result.nominal[name]) for name in tables}
    columns |= {f"at_max_scale {name}": list(result.at_max_scale[name]) for name in tables}
    keys = {"summary": list(result.summary), "validation": list(result.validation)}
    print(json.dumps({"cost": result.summary["cost"], "names": columns | keys}, indent=1))
