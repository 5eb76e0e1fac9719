"""Whether a stored verdict says what validation finds again."""

from collections.abc import Iterator
from math import isclose
from pathlib import Path
from typing import Any

from battopf.files.store import read_json
from battopf.stages.folder.plan_hash import KEY

# The rest of validation.json depends on the samples and the seed.
_OF_VALIDATION = ("certified", "tolerance", "scale", "time_coupled")
_OF_A_PLAN = ("certified", "cost", "cost_parts", "idle_cost")
_IN_EVERY_SUMMARY = ("status", "certified", "cost", "lower_bound")
_ROUNDING = 1e-8


def edited_claims(stored_dir: Path, fresh_dir: Path) -> list[str]:
    """A sentence for each stored figure that differs. An older release may have stored fewer."""
    found = []
    for name, claims in (("summary.json", _of_summary), ("validation.json", _of_validation)):
        if (path := stored_dir / name).is_file():
            try:
                stored, fresh = (claims(read_json(folder / name)) for folder in (stored_dir, fresh_dir))
            except (ValueError, KeyError, TypeError, AttributeError):
                found.append(f"{path}: is damaged.")
            else:
                found += [f"{path}: {difference}" for difference in _differences(stored, fresh, "")]
    return found


def _of_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Why a plan failed may depend on the samples. The tables' hash has a check of its own."""
    skipped = (KEY, "format_version") if summary["certified"] else (KEY, "format_version", "reason")
    return dict.fromkeys(_IN_EVERY_SUMMARY) | {
        key: each for key, each in summary.items() if key not in skipped
    }


def _of_validation(validation: dict[str, Any]) -> dict[str, Any]:
    plans = {
        name: {key: plan[key] for key in _OF_A_PLAN if key in plan}
        | {"held_out": {key: each for key, each in (plan["held_out"] or {}).items() if key != "families"}}
        for name, plan in validation["plans"].items()
    }
    return {key: validation[key] for key in _OF_VALIDATION if key in validation} | {"plans": plans}


def _differences(stored: Any, fresh: Any, key: str) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for name, each in stored.items():
            yield from _differences(each, fresh.get(name), f"{key}.{name}" if key else name)
    elif not _agree(stored, fresh):
        yield f"`{key}` is {stored!r}, but validation finds {fresh!r}."


def _agree(stored: Any, fresh: Any) -> bool:
    if isinstance(stored, list) and isinstance(fresh, list):
        return len(stored) == len(fresh) and all(map(_agree, stored, fresh))
    if type(stored) in (int, float) and type(fresh) in (int, float):
        return isclose(stored, fresh, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    return bool(stored == fresh)
