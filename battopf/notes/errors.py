"""Notes on the set of errors, and on the controls that answer it."""

from collections.abc import Iterator

import numpy as np

from battopf.grid.case import Case
from battopf.study import Study, by_period
from battopf.study.messages import named
from battopf.study.records import LoadRange
from battopf.uncertainty.error_set import EXCESS, SHORTFALL, error_set

# A fitted set is clipped to the range, and then rounded.
_ROUNDING_MW, _ROUNDING_FRACTION = 1e-5, 1e-3


def farm_box_mw(study: Study) -> np.ndarray:
    """(side, period, farm): the furthest each error can go, which rows and budgets may hold below γ."""
    return error_set(study, np.zeros((2, study.horizon.periods, 0))).box_mw


def beyond_a_farms_range(study: Study, case: Case) -> Iterator[str]:
    farms, periods = study.farms, study.horizon.periods
    if not farms:
        return
    box_mw = farm_box_mw(study)
    forecast_mw = np.array([by_period(farm.forecast_mw or (0.0,), periods) for farm in farms]).T
    capacity_mw = np.array([farm.capacity_mw or np.inf for farm in farms])
    for side, key, room_mw, end in (
        (EXCESS, "excess_mw", capacity_mw - forecast_mw, "above capacity_mw"),
        (SHORTFALL, "shortfall_mw", forecast_mw, "below zero"),
    ):
        if (
            beyond := box_mw[side] > room_mw + _ROUNDING_FRACTION * (room_mw + forecast_mw) + _ROUNDING_MW
        ).any():
            positions = np.flatnonzero(beyond.any(axis=0))
            first, period = positions[0], beyond[:, positions[0]].argmax()
            yield (
                f"uncertainty.{key}: the set takes the output of "
                f"{named('farm', 'farms', [farms[position].name for position in positions])} {end}. "
                f"In period {period + 1}, {farms[first].name!r} may be off by "
                f"{box_mw[side, period, first]:g} MW, where {room_mw[period, first]:g} MW is possible. "
                "Guarding against such errors can raise the cost, or leave no plan. Lower it."
            )


def areas_without_errors(study: Study, case: Case) -> Iterator[str]:
    if not isinstance(error := study.load.error, LoadRange):
        return
    loaded = set(case.buses.area[case.buses.load_mw != 0].tolist())
    if left_out := sorted(loaded - {*error.above, *error.below}):
        yield f"load.error has nothing on {named('area', 'areas', left_out)}, so that load is certain."


def controls_with_nothing_to_do(study: Study, case: Case) -> Iterator[str]:
    control = study.control
    can_control = any(farm.controllable is not False for farm in study.farms)
    farms = "controllable farms" if study.farms else "farms"
    if control.generators and not (study.load.error or farm_box_mw(study).any()):
        yield "control.generators has no effect, since there are no errors to answer. Add some, or remove it."
    if control.battery_schedule and not study.batteries:
        yield "control.battery_schedule has no effect, since there are no batteries. Add some, or remove it."
    if control.curtailment and not can_control:
        yield f"control.curtailment has no effect, since there are no {farms}. Add some, or remove it."
    if control.output_caps and not can_control:
        yield f"control.output_caps has no effect, since there are no {farms}. Add some, or remove it."


def keys_without_their_control(study: Study, case: Case) -> Iterator[str]:
    control, batteries = study.control, study.batteries
    for key, is_given, needed in [
        ("control.cap_price_per_mwh", control.cap_price_per_mwh is not None, "output_caps"),
        ("uncertainty.fits", study.uncertainty.fits, "output_caps"),
        ("generators.commitment", study.generators.commitment, "commitment"),
        ("generators.reserve_cost_per_mwh", study.generators.reserve_cost_per_mwh, "generators"),
        (
            "batteries: cycle_cost_per_mwh",
            any(each.cycle_cost_per_mwh for each in batteries),
            "battery_schedule",
        ),
        (
            "batteries: final_mwh",
            any(each.final_mwh is not None for each in batteries) and not study.real_time,
            "battery_schedule",
        ),
    ]:
        if is_given and not getattr(control, needed):
            yield f"{key} has no effect on the plan without control.{needed}. Switch that on, or remove it."
    if study.uncertainty.fits and control.cap_price_per_mwh is not None:
        yield "uncertainty.fits has no effect, since control.cap_price_per_mwh values the caps. Remove one."
