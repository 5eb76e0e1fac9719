"""Does something answer every source of error, from within its island?"""

from collections import Counter
from itertools import product

import numpy as np

from battopf.errors import InputError
from battopf.grid.case import Case
from battopf.study.fields import by_period
from battopf.study.origin import Key
from battopf.study.records import Battery, LoadRange, Study
from battopf.study.wind import Farm, Row, Wind


class UnansweredError(InputError):
    """Nothing responds to some source of error."""


def with_sites(study: Study, case: Case) -> Study:
    """With each site of a candidate that names several as a battery of its own, called NAME@BUS."""
    batteries = [
        battery
        if isinstance(battery.bus, int)
        else battery.model_copy(update={"name": f"{battery.name}@{bus}", "bus": bus})
        for battery in study.batteries
        for bus in sites_of(study, battery, case)
    ]
    for name, count in Counter(battery.name for battery in batteries).most_common(1):
        if count > 1:
            raise study.error(("batteries",), f"{name!r} is also the name of a candidate's site. Rename it.")
    return study.model_copy(update={"batteries": tuple(batteries)})


def sites_of(study: Study, battery: Battery, case: Case) -> list[int]:
    """`all` means every bus from which it can reach the farms that it names."""
    if battery.bus != "all":
        return [battery.bus] if isinstance(battery.bus, int) else list(battery.bus)
    buses, named = (
        case.buses,
        [farm.bus for farm in study.farms if farm.name in (battery.responds_to or ())],
    )
    islands = buses.island[buses.bus.isin(named[:1])] if named else buses.island
    return list(buses.bus[buses.island.isin(islands)].tolist())


def check_responders(study: Study, case: Case) -> None:
    island = dict(zip(case.buses.bus.tolist(), case.buses.island.tolist(), strict=True))
    _check_named_farms(study, case, island)
    study = with_sites(study, case)
    helped = {island[bus] for bus in case.generators.bus} if study.control.generators else set()
    for position, farm in enumerate(study.farms):
        nearby = (battery for battery in study.batteries if island[battery.at] == island[farm.bus])
        answered = island[farm.bus] in helped or any(answers(study, battery, farm) for battery in nearby)
        if not answered and _can_deviate(study, farm, study.fleets[str(study.farm_key(position)[0])]):
            where = f"at bus {farm.bus} (policy: local)" if study.policy == "local" else "in its island"
            raise _unanswered(
                study,
                study.farm_key(position),
                f"farm {farm.name!r} is uncertain, but nothing responds to it. Add a battery {where}, "
                "list the farm in such a battery's responds_to, or set control: {generators: true}.",
            )
    if study.policy != "local":
        helped |= {island[battery.at] for battery in study.batteries if battery.responds_to is None}
    _check_load_error(study, case, island, helped)


def _unanswered(study: Study, key: Key, problem: str) -> UnansweredError:
    return UnansweredError(str(study.error(key, problem)))


def _check_named_farms(study: Study, case: Case, island: dict[int, int]) -> None:
    farm_bus = {farm.name: farm.bus for farm in study.farms}
    for position, battery in enumerate(study.batteries):
        for name, bus in product(battery.responds_to or (), sites_of(study, battery, case)):
            if island[farm_bus[name]] != island[bus]:
                raise study.error(
                    ("batteries", position, "responds_to"),
                    f"farm {name!r} at bus {farm_bus[name]} is in another island than bus {bus}, "
                    "and each island balances by itself. Remove it from the list.",
                )


def answers(study: Study, battery: Battery, farm: Farm) -> bool:
    in_reach = study.policy != "local" or battery.bus == farm.bus
    return in_reach and (battery.responds_to is None or farm.name in battery.responds_to)


def _can_deviate(study: Study, farm: Farm, fleet: Wind) -> bool:
    """Whether the set holds any error of this farm. A fitted set is taken to."""
    uncertainty, periods = study.uncertainty, study.horizon.periods
    if uncertainty.model != "explicit":
        return fleet.history is not None
    budgeted = _positive(uncertainty.budget or (1.0,), periods) & (uncertainty.horizon_budget != 0)
    for side, box in (("excess", uncertainty.excess_mw), ("shortfall", uncertainty.shortfall_mw)):
        weighed, allowed = np.zeros(periods, dtype=bool), budgeted.copy()
        for row in uncertainty.rows:
            weighs = _positive(getattr(row, side).get(farm.name, (0.0,)), periods) & _spans(row, periods)
            weighed |= weighs
            allowed &= ~weighs | _positive(row.limit, periods)
        if (allowed & (_positive(box[farm.name], periods) if farm.name in box else weighed)).any():
            return True
    return False


def _positive(series: tuple[float, ...], periods: int) -> np.ndarray:
    return np.array(by_period(series, periods)) > 0


def _spans(row: Row, periods: int) -> np.ndarray:
    listed = range(1, periods + 1) if isinstance(row.periods, str) else row.periods
    return np.isin(np.arange(1, periods + 1), listed)


def _check_load_error(study: Study, case: Case, island: dict[int, int], helped: set[int]) -> None:
    if not study.load.error:
        return
    loaded = dict(zip(case.buses.bus.tolist(), (case.buses.load_mw != 0).tolist(), strict=True))
    if not isinstance(study.load.by_bus_mw, str):
        loaded |= {bus: any(series) for bus, series in study.load.by_bus_mw.items()}
    certain = set()
    if isinstance(error := study.load.error, LoadRange):
        certain = set(case.buses.bus[~case.buses.area.isin([*error.above, *error.below])])
    for bus, has_load in loaded.items():
        if has_load and bus not in certain and island[bus] not in helped:
            raise _unanswered(
                study,
                ("load", "error"),
                f"nothing responds to the load error in the island of bus {bus}. Set control: "
                "{generators: true}, or add a battery there (with no responds_to, and policy not local).",
            )
