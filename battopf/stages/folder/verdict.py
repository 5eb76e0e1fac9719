"""A validated study's outcome, in a few lines for a terminal."""

from pathlib import Path
from typing import Any

from battopf.files.store import read_json

_LIMITS_SHOWN = 3


def verdict(out_dir: Path) -> str:
    summary = read_json(out_dir / "summary.json")
    return "\n  Note: ".join([outcome(summary), *summary.get("notes", [])])


def outcome(summary: dict[str, Any]) -> str:
    status, scale, reason = summary["status"], summary.get("max_scale"), summary["reason"]
    if summary["certified"]:
        bound = "none" if summary["lower_bound"] is None else f"{summary['lower_bound']:,.2f}"
        why = f" ({reason})" if reason else ""
        caps = " for the caps chosen" if summary.get("caps_chosen") else ""
        if summary.get("standby"):
            caps = f" for the commitment{' and caps' * bool(caps)} chosen for re-dispatch"
        return f"{status} and certified: cost {summary['cost']:,.2f}, lower bound {bound}{caps}{why}"
    found = "no plan holds" if status == "infeasible" else "no certified plan was found"
    # Rounded down, since the figure is a guarantee.
    possible = (
        "" if scale is None else f", but one holds for {int(1e4 * scale + 1e-6) / 100:g} % of the uncertainty"
    )
    details = [
        *filter(None, [reason]),
        *summary.get("advice", []),
        *(limit["text"] for limit in summary.get("limits", [])[:_LIMITS_SHOWN]),
    ]
    return "\n  ".join([f"{status}: {found} for the whole study{possible}", *details])
