"""The AC check, held against PYPOWER's Newton method."""

import sys

import numpy as np
import pandas as pd
import pytest
from pypower.api import case9, case30, ppoption, runpf

import battopf
from tests.grid.cases import branch, bus, case_text, generator, price

WIND = {
    "wind": {"farms": [{"name": "w", "bus": 5, "forecast_mw": 30}]},
    "uncertainty": {"model": "explicit", "shortfall_mw": {"w": 20}, "excess_mw": {"w": 10}},
    "control": {"generators": True},
}


def _solve(case, out=None, ac=True, **sections):
    mapping = {"grid": {"case": case}, "validation": {"ac": ac, "samples": 5}} | sections
    return battopf.solve(battopf.load_study(mapping), out)


def _written(folder, **matrices):
    (folder / "grid.m").write_text(
        case_text(**{name: np.asarray(rows).tolist() for name, rows in matrices.items()})
    )
    return folder / "grid.m"


def _peer(grid, output_mw):
    """PYPOWER has one slack, so what that takes up is dealt out until nothing is left."""
    shared_mw = 0.0
    for _ in range(30):
        grid["gen"][:, 1] = output_mw * (1 + shared_mw / output_mw.sum())
        solved, converged = runpf(grid, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
        assert converged
        if abs(left_mw := solved["gen"][:, 1].sum() - grid["gen"][:, 1].sum()) < 1e-8:
            return solved
        shared_mw += left_mw
    raise AssertionError("the losses did not settle")


def _assert_agrees(result, period, worst_for, solved):
    chosen = "period == @period and worst_for == @worst_for"
    flow, lines = result.ac_flows.query(chosen).iloc[0], result.ac_lines.query(chosen)
    flows, voltages = solved["branch"][:, 13:17], solved["bus"][:, 7]
    assert flow.losses_mw == pytest.approx(flows[:, [0, 2]].sum(), abs=1e-5)
    assert (flow.lowest_voltage_pu, flow.highest_voltage_pu) == pytest.approx(
        (voltages.min(), voltages.max())
    )
    apparent = np.hypot(flows[:, [0, 2]], flows[:, [1, 3]]).max(axis=1)
    assert flow.ac_loading == pytest.approx((apparent / solved["branch"][:, 5]).max())
    assert lines.ac_mva.tolist() == pytest.approx(apparent[lines.branch - 1], abs=1e-5)
    assert lines.ac_mw.tolist() == pytest.approx(flows[lines.branch - 1, 0], abs=1e-5)


def _floats(grid):
    return grid | {name: grid[name].astype(float) for name in ("bus", "gen", "branch")}


def _matrices(grid):
    return {name: grid[name] for name in ("bus", "gen", "branch", "gencost")}


def test_each_period_agrees_with_the_peer_with_taps_shifts_and_shunts(tmp_path):
    def grid(scale=1.0):
        made = _floats(case30())
        made["bus"][:, 2:4] *= scale
        made["bus"][9, 4:6], made["branch"][10, 8:10], made["gen"][:, 3:5] = (2, 9), (0.97, 2), (999, -999)
        return made

    result = _solve(_written(tmp_path, **_matrices(grid())), horizon={"periods": 2}, load={"scale": [1, 0.8]})
    for period, scale in ((1, 1.0), (2, 0.8)):
        output_mw = result.dispatch.query("period == @period").p_mw.to_numpy()
        _assert_agrees(result, period, 0, _peer(grid(scale), output_mw))


def test_a_generator_that_is_off_holds_no_voltage(tmp_path):
    def grid():
        made = _floats(case9())
        made["gen"][:, 3:5], made["gen"][2, 5] = (999, -999), 1.06
        return made

    off = {"generators": {"available_mw": {3: [270, 0]}}, "control": {"commitment": True}}
    result = _solve(_written(tmp_path, **_matrices(grid())), horizon={"periods": 2}, **off)
    for period, status in ((1, 1), (2, 0)):
        peer, output_mw = grid(), result.dispatch.query("period == @period").p_mw.to_numpy()
        peer["gen"][2, 7] = status
        _assert_agrees(result, period, 0, _peer(peer, output_mw))


def test_a_generator_at_its_reactive_limit_lets_its_voltage_go(tmp_path):
    grid = _floats(case9())
    grid["gen"][1, 3] = 2
    result = _solve(_written(tmp_path, **_matrices(grid)))
    grid["bus"][1, 1], grid["gen"][1, 2] = 1, 2
    solved = _peer(grid, result.dispatch.p_mw.to_numpy())
    assert solved["bus"][1, 7] < grid["gen"][1, 5] - 0.005
    _assert_agrees(result, 1, 0, solved)


def test_the_worst_errors_load_their_line_as_the_dc_proof_says_and_agree_with_the_peer(tmp_path):
    result = _solve(_written(tmp_path, **_matrices(case9())), tmp_path / "out", **WIND)
    flows = result.ac_flows
    assert len(flows) == 3  # one farm has two worst errors
    shares = result.generator_policy.set_index("generator").share.reindex([1, 2, 3], fill_value=0).to_numpy()
    proof = pd.read_parquet(tmp_path / "out" / "line_loading.parquet").set_index("branch").worst_loading
    errors = []
    for worst_for in flows.worst_for[1:]:
        own = result.ac_lines.query("worst_for == @worst_for and branch == @worst_for").iloc[0]
        assert own.dc_loading == pytest.approx(proof[worst_for])
        for error_mw in (-20, 10):
            grid = _floats(case9())
            grid["bus"][4, 2] -= 30 + error_mw
            solved = _peer(grid, result.dispatch.p_mw.to_numpy() - shares * error_mw)
            if abs(solved["branch"][worst_for - 1, 13] - own.ac_mw) < 1e-3:
                _assert_agrees(result, 1, worst_for, solved)
                errors.append(error_mw)
    assert sorted(errors) == [-20, 10]
    assert "3 of 3 AC power flows converged" in (tmp_path / "out" / "report.html").read_text()


def test_a_plan_with_no_ac_solution_stays_certified(tmp_path):
    """A line of 0.1 pu can carry at most 500 MW to a load that has no voltage support."""
    grid = _written(
        tmp_path,
        bus=[bus(1, kind=3), bus(2, load=600)],
        gen=[generator(1, 900)],
        branch=[branch(1, 2)],
        gencost=[price(1)],
    )
    result = _solve(grid, tmp_path / "out")
    assert result.summary["certified"] and not result.ac_flows.converged.any()
    assert result.summary == _solve(grid, ac=False).summary
    assert "0 of 1 AC power flow converged" in (tmp_path / "out" / "report.html").read_text()


def test_islands_and_ties_are_solved(tmp_path):
    grid = _written(
        tmp_path,
        bus=[bus(1, kind=3), bus(2), bus(3, load=100), bus(4, load=5), bus(5, kind=2), bus(6, load=50)],
        gen=[generator(1), generator(4), generator(5)],
        branch=[branch(1, 2, x=0), branch(2, 3, rate=200), branch(5, 6)],
        gencost=[price(1)] * 3,
    )
    flow = _solve(grid).ac_flows.iloc[0]
    # Without reactive load, V = cos δ and sin 2δ = 2·P·x.
    assert flow.lowest_voltage_pu == pytest.approx(np.cos(np.arcsin(0.2) / 2), abs=1e-5)
    assert (flow.lowest_voltage_bus, flow.losses_mw) == (3, pytest.approx(0, abs=1e-6))


def test_only_the_ac_check_needs_the_extra_and_the_ac_data(tmp_path, monkeypatch):
    grid = _written(tmp_path)
    grid.write_text(grid.read_text() + "mpc.bus(2, 4) = NaN;")
    with pytest.raises(battopf.InputError, match=r"validation\.ac: grid: QD of bus 2 is nan"):
        _solve(grid)
    monkeypatch.setitem(sys.modules, "lightsim2grid", None)
    with pytest.raises(battopf.InputError, match=r'`ac` extra\. Run: pip install "lightsim2grid'):
        _solve(grid)
    assert _solve(grid, ac=False).validation["ac"] is None
