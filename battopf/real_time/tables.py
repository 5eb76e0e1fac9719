"""A stored plan as a rule, and set-points as the table that is stored. Tables are in the study's units."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.real_time.guard import Rule
from battopf.real_time.step import SetPoints
from battopf.real_time.window import State
from battopf.solver.problem.problem import Problem

_TYPES = {
    "period": "int64",
    "kind": "str",
    "name": "str",
    "bus": "int64",
    "p_mw": "float64",
    "charge_mwh": "float64",
    "on": "boolean",
}
_TRACE_MW = 1e-9


def rule_of(tables: Mapping[str, pd.DataFrame], problem: Problem, case: Case) -> Rule:
    """A result from before some table existed has no use for it."""
    axes = {
        "period": pd.RangeIndex(1, problem.periods + 1),
        "generator": pd.Index(case.generators["generator"]),
        "branch": pd.Index(case.branches["branch"]),
        "battery": pd.Index([each.name for each in problem.batteries]),
        "farm": pd.Index(problem.source_names),
    }

    def array(table: str, value: str, *keys: str, absent: float = 0.0) -> np.ndarray:
        found = np.full([len(axes[key]) for key in ("period", *keys)], absent)
        if len(rows := tables.get(table, pd.DataFrame())):
            at = np.array([axes[key].get_indexer(rows[key]) for key in ("period", *keys)])
            # Validation also knows of areas with no load, whose shares move nothing.
            known = (at >= 0).all(axis=0)
            found[*at[:, known]] = rows[value].to_numpy(float)[known]
        return found

    times, caps_mw = problem.magnification, array("caps", "cap_mw", "farm", absent=np.inf)
    return Rule(
        on=array("commitment", "on", "generator", absent=1.0) > 0,
        output_mw=times * array("dispatch", "p_mw", "generator"),
        generator_factors=array("generator_policy", "share", "generator", "farm"),
        battery_factors=array("policy", "share", "battery", "farm"),
        schedule_mw=times * array("schedule", "charge_mw", "battery"),
        caps_mw=np.minimum(times * caps_mw[:, : len(problem.farm_bus)], problem.caps_mw),
        allowances_mw=times * array("overloads", "overload_mw", "branch"),
    )


def setpoint_table(steps: Iterable[tuple[SetPoints, State]], problem: Problem, case: Case) -> pd.DataFrame:
    """A DC line has a row for each end, the from end first. Only a bus that loses load has one for that."""
    points, states = zip(*steps, strict=True)
    on, output_mw, farms_mw, charging_mw, sent_mw, unserved_mw = map(np.array, zip(*points, strict=True))
    buses, lines, times = case.buses["bus"].to_numpy(), problem.dclines, problem.magnification

    def rows(
        kind: str, names: Iterable[object], at: Iterable[int], p_mw: np.ndarray, **more: np.ndarray
    ) -> pd.DataFrame:
        period, element = np.indices(p_mw.shape).reshape(2, -1)
        described = {
            "name": np.array(list(map(str, names)), object)[element],
            "bus": buses[list(at)][element],
        }
        values = {key: each.ravel() for key, each in ({"p_mw": p_mw / times + 0.0} | more).items()}
        return pd.DataFrame({"period": period + 1, "kind": kind, **described, **values})

    names, at = [each.name for each in problem.batteries], [each.bus for each in problem.batteries]
    charge_mwh = np.array([each.charge_mwh for each in states]) / times
    parts = [
        rows("generator", case.generators["generator"], problem.generators.bus, output_mw, on=on),
        rows("farm", problem.source_names[: len(problem.farm_bus)], problem.farm_bus, farms_mw),
        rows("battery", names, at, -charging_mw, charge_mwh=charge_mwh),
        rows("dcline", case.dclines["dcline"], lines.from_bus, -sent_mw),
        rows("dcline", case.dclines["dcline"], lines.to_bus, lines.received_mw(sent_mw)),
        rows("unserved", buses, range(len(buses)), unserved_mw)[unserved_mw.ravel() > _TRACE_MW],
    ]
    table = pd.concat([each.reindex(columns=list(_TYPES)).astype(_TYPES) for each in parts])
    return table.sort_values("period", kind="stable", ignore_index=True)
