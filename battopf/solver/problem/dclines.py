"""A DC line's losses and limits, in terms of the power `sent` into its from end.

It loses loss_mw + loss_fraction · (the power that enters it), whichever way it runs. So its to end receives

    (1 − loss_fraction) · sent − loss_mw − reversal_loss · max(0, turning_point − sent).
"""

import numpy as np
import pandas as pd


def turning_point_mw(dclines: pd.DataFrame) -> np.ndarray:
    """Where both ends feed the fixed loss equally."""
    return (dclines["loss_mw"] / (1 + _kept(dclines))).to_numpy(float)


def reversal_loss(dclines: pd.DataFrame) -> np.ndarray:
    """Zero for a line that runs one way only."""
    return np.where(dclines["min_mw"] < 0, 1 / _kept(dclines) - _kept(dclines), 0.0)


def received_mw(dclines: pd.DataFrame, sent_mw: np.ndarray) -> np.ndarray:
    forwards_mw = (1 - dclines["loss_fraction"].to_numpy(float)) * sent_mw - dclines["loss_mw"].to_numpy(
        float
    )
    return forwards_mw - reversal_loss(dclines) * np.maximum(0, turning_point_mw(dclines) - sent_mw)


def sending_limits_mw(dclines: pd.DataFrame) -> np.ndarray:
    """(least or most, line). As in MATPOWER, a negative limit applies at the to end."""
    limits_mw, kept = dclines[["min_mw", "max_mw"]].to_numpy(float).T, _kept(dclines)
    loss_mw = dclines["loss_mw"].to_numpy(float)
    backwards = limits_mw < -turning_point_mw(dclines)
    sent_mw = np.where(backwards, kept * limits_mw + loss_mw, (limits_mw + loss_mw) / kept)
    return np.where(limits_mw < 0, sent_mw, limits_mw)


def _kept(dclines: pd.DataFrame) -> np.ndarray:
    return np.maximum(1 - dclines["loss_fraction"].to_numpy(float), 1e-9)
