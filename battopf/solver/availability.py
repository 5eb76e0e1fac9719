"""Can the solver that a study names be used here?"""

from battopf.study import Study


def check_solver(study: Study) -> None:
    if study.solver.name == "highs":
        return
    from battopf.lp.pyomo_model import is_available

    if not is_available(study.solver.name):
        fix = f"Pyomo cannot run {study.solver.name!r} here. Install it, or use highs."
        raise study.error(("solver", "name"), fix)
