"""The operators that a backtest with re-dispatch compares, by their keys in `backtest.json`."""

ROBUST, RESERVE_ONLY, FORESIGHT = "robust", "reserve_only", "foresight"
# Commitment on the forecast, with this part of the load as spinning reserve.
RESERVE_RULES = {"reserve_0": 0.0, "reserve_10": 0.1, "reserve_20": 0.2}


def sides_of(has_commitment: bool) -> list[str]:
    """With no commitment to choose, all the rivals are one: the step without a guard."""
    return [ROBUST, *([RESERVE_ONLY, *RESERVE_RULES] if has_commitment else ["reserve_0"]), FORESIGHT]
