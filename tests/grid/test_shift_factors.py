"""The PTDF against PYPOWER and against the laws that any flow obeys."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from battopf.grid.locate import named_cases
from battopf.grid.network import incidence
from battopf.grid.ptdf import read_shift_factors, write_shift_factors
from battopf.grid.reader import parse_case
from benchmarks.reference.pypower_grid import flow_difference_mw, peer_case
from tests.grid.cases import branch, bus, case_text, generator, parsed


def random_case(folder, seed):
    """A meshed grid with shuffled ids, taps, shifters, one negative reactance and one of zero."""
    rng = np.random.default_rng(seed)
    ids = rng.choice(np.arange(1, 100), rng.integers(4, 12), replace=False).tolist()
    ends = [(ids[count], rng.choice(ids[:count])) for count in range(1, len(ids))]
    ends += [rng.choice(ids, 2, replace=False) for _ in range(4)]
    reactances = [0, *rng.uniform(0.05, 0.3, len(ends) - 2), -0.9]
    text = case_text(
        bus=[bus(number, 3 if number == ids[1] else 1, *rng.uniform(0, 30, 2)) for number in ids],
        gen=[generator(ids[1]), generator(ids[2])],
        branch=[
            branch(*pair, x=x, tap=rng.choice([0, 0.95]), shift=rng.choice([0, 3]))
            for pair, x in zip(ends, reactances, strict=True)
        ],
    )
    return parsed(folder, text)


@pytest.mark.parametrize("seed", range(10))
def test_random_grids_agree_with_pypower(tmp_path, seed):
    assert flow_difference_mw(random_case(tmp_path, seed), peer_case(tmp_path / "grid.m")) < 1e-3


@pytest.mark.parametrize("name", ["case300", "case89pegase", "case33bw"])
def test_published_grids_agree_with_pypower(name):
    path = named_cases("matpower")[name]
    assert flow_difference_mw(parse_case(path), peer_case(path)) < 1e-6


@pytest.mark.parametrize("max_dense_entries", [0, 10**6], ids=["sparse", "dense"])
@pytest.mark.parametrize("seed", range(3))
def test_stored_factors_balance_every_bus(tmp_path, seed, max_dense_entries):
    case = random_case(tmp_path, seed)
    write_shift_factors(tmp_path, case, max_dense_entries)
    factors, count = read_shift_factors(tmp_path, case), len(case.buses)
    matrix, leaving = factors.columns(np.arange(count)), incidence(case.buses.bus.to_numpy(), case.branches).T
    assert_allclose(leaving @ matrix, np.eye(count) - case.buses.is_reference.to_numpy()[:, None], atol=1e-9)
    assert_allclose(leaving @ factors.shift_flow_mw, 0, atol=1e-9)
    assert_allclose(factors.rows(np.arange(len(matrix))), matrix, atol=1e-9)
    assert_allclose(factors.flows(np.eye(count)), matrix, atol=1e-9)


def test_axes_are_labelled_and_a_large_grid_stores_no_matrix(tmp_path):
    text = case_text(
        bus=[bus(2), bus(1, kind=3)], branch=[branch(1, 2, status=0), branch(1, 2), branch(2, 1, x=0.3)]
    )
    case = parsed(tmp_path, text)
    write_shift_factors(tmp_path, case, max_dense_entries=4)
    stored = pd.read_parquet(tmp_path / "ptdf.parquet").to_dict("list")
    assert stored == {"branch": [2, 3], "2": pytest.approx([-0.75, 0.25]), "1": [0, 0]}
    write_shift_factors(tmp_path, case, max_dense_entries=3)
    assert pd.read_parquet(tmp_path / "ptdf.parquet").reactance_pu.tolist() == [0.1, 0.3]
