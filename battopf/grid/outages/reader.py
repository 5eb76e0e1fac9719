"""A study's outages, inline and checked against its case."""

import re
from pathlib import Path

import numpy as np

from battopf.errors import InputError
from battopf.files.text import read_text
from battopf.grid.case import Case
from battopf.grid.outages.changes import Elements, grouped
from battopf.grid.outages.con import is_con, read_con
from battopf.grid.outages.table import read_table
from battopf.study.messages import named
from battopf.study.origin import Key
from battopf.study.records import Study
from battopf.study.security import ALL, Outage, Security

_BINARY_TABLES = (".xlsx", ".xlsm", ".xls", ".parquet")


def with_outages(study: Study, case: Case) -> tuple[Study, list[str]]:
    """The study without the outages that change nothing or repeat another, and notes that name those."""
    if not (security := study.security):
        return study, []
    elements = Elements(case)
    _check_rows(study, ("security", "watch"), Outage(branches=security.watch or ()), elements)
    _check_watched(study, security, case)
    if security.outages == ALL:
        return study, []
    if isinstance(security.outages, str):
        outages = _read(study.resolve(security.outages), elements)
    else:
        outages = list(security.outages)
        for position, outage in enumerate(outages):
            if not (outage.branches or outage.generators or outage.other):
                raise study.error(
                    ("security", "outages", position), "names no branch. Add one, or remove it."
                )
            _check_rows(study, ("security", "outages", position), outage, elements)
    kept, notes = _in_force(outages, case)
    return study.model_copy(update={"security": security.model_copy(update={"outages": kept})}), notes


def _read(path: Path, elements: Elements) -> list[Outage]:
    text = "" if path.suffix.lower() in _BINARY_TABLES else read_text(path)
    if path.suffix.lower() == ".m" or re.search(r"(?m)^\s*(?:chgtab|contab)\s*=", text):
        from battopf.grid.outages.contab import read_contab  # brings in the interpreter

        changes = read_contab(text, path, elements)
    elif path.suffix.lower() == ".con" or is_con(text):
        changes = read_con(text, path, elements)
    else:
        changes = read_table(path, elements)
    if not (outages := grouped(changes)):
        raise InputError(f"{path}: lists no outage. Add some, or remove `security` from the study.")
    return outages


def _check_rows(study: Study, key: Key, outage: Outage, elements: Elements) -> None:
    try:
        for row in outage.branches:
            elements.branch(row, "")
        for row in outage.generators:
            elements.generator(row, "")
    except InputError as error:
        raise study.error(key, str(error).removeprefix(": ")) from None


def _check_watched(study: Study, security: Security, case: Case) -> None:
    if security.watch_min_kv and security.watch_min_kv > (highest_kv := case.buses.base_kv.max()):
        problem = f"the highest base voltage in {case.name} is {highest_kv:g} kV. Lower this, or use `watch`."
        raise study.error(("security", "watch_min_kv"), problem)
    if isinstance(security.rating, str):
        rating_mw = case.branches[f"{security.rating}_mw"].to_numpy()
        for at in np.flatnonzero(~(rating_mw >= 0))[:1]:
            raise study.error(
                ("security", "rating"),
                f"{security.rating.upper()} of branch {case.branches.branch.iloc[at]} in {case.name} is "
                f"{rating_mw[at]:g}. Correct it, or give a factor on the normal limit.",
            )


def _in_force(outages: list[Outage], case: Case) -> tuple[tuple[Outage, ...], list[str]]:
    idle = {row for row, *_ in case.idle_branches}
    distinct: dict[object, Outage] = {}
    repeated = []
    for outage in outages:
        live = tuple(row for row in dict.fromkeys(outage.branches) if row not in idle)
        key = outage if outage.generators or outage.other else frozenset(live)
        if key in distinct:
            repeated.append(outage.title)
        elif key:
            distinct[key] = outage.model_copy(update={"branches": live})
    notes = []
    if out := sorted(idle.intersection(row for outage in outages for row in outage.branches)):
        notes.append(
            f"security.outages: {case.name} already has {named('branch', 'branches', out)} out of service, "
            "so only the rest of those outages counts. If that is not meant, change the case."
        )
    if repeated:
        notes.append(
            f"security.outages: an earlier outage has the same branches as "
            f"{named('outage', 'outages', repeated)}, so they count once. Check the list."
        )
    return tuple(distinct.values()), notes
