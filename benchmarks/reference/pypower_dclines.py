"""DC lines for PYPOWER, whose optimal power flow has none: a dummy generator at each end, and linking rows.

With `a` and `b` the power that enters at the from and the to end, a + b = LOSS0 + LOSS1 · max(a, b). That is
linear once it is known which way a line runs, so each way is a case of its own.
"""

from itertools import product

import numpy as np
from pypower.add_userfcn import add_userfcn
from pypower.idx_bus import BUS_I, BUS_TYPE, NONE
from pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PMAX, PMIN, VG
from scipy import sparse

_FREE = [2, 0, 0, 2, 0, 0]


def cases_by_direction(peer):
    """One case for each choice of directions. `peer["hvdc"]` has the lines as powerio reads them."""
    connected = set(peer["bus"][peer["bus"][:, BUS_TYPE] != NONE, BUS_I])
    lines = [line for line in peer["hvdc"] if line["in_service"] and {line["from"], line["to"]} <= connected]
    if not lines:
        yield peer
        return
    case = _with_dummies(peer, lines)
    for ways in product(*(("forwards", "backwards") if _has_kink(line) else ("forwards",) for line in lines)):
        rows = [row for at, pair in enumerate(zip(lines, ways, strict=True)) for row in _rows(at, *pair)]
        yield add_userfcn(dict(case), "formulation", _add_rows, (len(peer["gen"]), rows))


def _has_kink(line):
    return line["pmin"] < 0 and line["loss1"] != 0


def _with_dummies(peer, lines):
    """A dummy's output is minus the power that enters the line. A negative limit applies at the to end."""
    dummies = np.zeros((2 * len(lines), peer["gen"].shape[1]))
    dummies[:, [GEN_STATUS, VG, MBASE, PMIN, PMAX]] = 1, 1, peer["baseMVA"], -np.inf, np.inf
    costs = peer["gencost"][: len(peer["gen"])].tolist()
    for line, sender, receiver in zip(lines, dummies[::2], dummies[1::2], strict=True):
        sender[GEN_BUS], receiver[GEN_BUS] = line["from"], line["to"]
        for limit, at_sender, at_receiver in ((line["pmin"], PMAX, PMIN), (line["pmax"], PMIN, PMAX)):
            if limit < 0:
                receiver[at_receiver] = limit
            else:
                sender[at_sender] = -limit
        costs += [_mirrored(line["cost"]), _FREE]
    width = max(map(len, costs))
    gencost = np.array([[*row, *[0] * (width - len(row))] for row in costs], dtype=float)
    return peer | {"gen": np.vstack([peer["gen"], dummies]), "gencost": gencost}


def _mirrored(cost):
    """A cost of the power at the from end, as one of its dummy's output."""
    if cost is None:
        return _FREE
    values = np.array(cost["coeffs"])
    if cost["model"] == 1:
        values = (values.reshape(-1, 2)[::-1] * [-1, 1]).ravel()
    else:
        values = values * (-1.0) ** np.arange(len(values))[::-1]
    return [cost["model"], 0, 0, cost["ncost"], *values]


def _rows(at, line, way):
    """(weights by dummy, least MW, most MW)"""
    entry, outlet = (2 * at, 2 * at + 1) if way == "forwards" else (2 * at + 1, 2 * at)
    yield {entry: line["loss1"] - 1, outlet: -1}, line["loss0"], line["loss0"]
    if _has_kink(line):
        yield {entry: -1, outlet: 1}, 0, np.inf


def _add_rows(model, arguments):
    first_dummy, rows = arguments
    case = model.get_ppc()
    order = case["order"]["gen"]
    column = {row: at for at, row in enumerate(order["status"]["on"][order["e2i"]])}
    matrix = sparse.lil_matrix((len(rows), len(case["gen"])))
    for at, (weights, _, _) in enumerate(rows):
        for dummy, weight in weights.items():
            matrix[at, column[first_dummy + dummy]] = weight
    least, most = np.array([row[1:] for row in rows], dtype=float).T / case["baseMVA"]
    model.add_constraints("dclines", matrix.tocsr(), least, most, ["Pg"])
    return model
