"""DC lines, in terms of the power `sent` into the from end.

A line loses loss_mw + loss_fraction · (the power that enters it), whichever way it runs. Its to end receives

    (1 − loss_fraction) · sent − loss_mw − reversal_loss · max(0, turning_point − sent).
"""

from dataclasses import dataclass

import numpy as np

from battopf.grid.case import Case
from battopf.solver.problem.positions import bus_positions
from battopf.solver.problem.scaling import Mw, Unscaled
from battopf.solver.problem.units import Units, case_units
from battopf.study import Study


@dataclass(frozen=True)
class DcLines:
    from_bus: Unscaled[np.ndarray]
    to_bus: Unscaled[np.ndarray]
    units: Units
    loss_mw: Mw[np.ndarray]
    loss_fraction: Unscaled[np.ndarray]
    turning_point_mw: Mw[np.ndarray]
    """Where both ends feed the fixed loss equally."""
    reversal_loss: Unscaled[np.ndarray]
    """Zero for a line that runs one way only."""

    def received_mw(self, sent_mw: np.ndarray) -> np.ndarray:
        forwards_mw = (1 - self.loss_fraction) * sent_mw - self.loss_mw
        return forwards_mw - self.reversal_loss * np.maximum(0, self.turning_point_mw - sent_mw)


def build_dclines(study: Study, case: Case) -> DcLines:
    table = case.dclines
    loss_mw, loss_fraction = table["loss_mw"].to_numpy(float), table["loss_fraction"].to_numpy(float)
    kept = np.maximum(1 - loss_fraction, 1e-9)
    turning_point_mw = loss_mw / (1 + kept)
    # As in MATPOWER, a negative limit applies at the to end.
    limits_mw = table[["min_mw", "max_mw"]].to_numpy(float).T
    sent_mw = np.where(
        limits_mw < -turning_point_mw, kept * limits_mw + loss_mw, (limits_mw + loss_mw) / kept
    )
    low_mw, high_mw = np.where(limits_mw < 0, sent_mw, limits_mw)
    for line in table["dcline"][low_mw > high_mw]:
        fix = f"DC line {line} cannot feed its own loss within its limits. Correct its LOSS0, PMIN or PMAX."
        raise study.error(("grid", "case"), fix)
    sending = table.assign(min_mw=low_mw, max_mw=high_mw)
    return DcLines(
        from_bus=bus_positions(case, table["from_bus"]),
        to_bus=bus_positions(case, table["to_bus"]),
        units=case_units(sending, case.dcline_cost_lines, "dcline", study.horizon.periods),
        loss_mw=loss_mw,
        loss_fraction=loss_fraction,
        turning_point_mw=turning_point_mw,
        reversal_loss=np.where(limits_mw[0] < 0, 1 / kept - kept, 0.0),
    )
