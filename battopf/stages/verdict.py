"""A validated study's outcome, in a few lines for a terminal."""

from pathlib import Path

from battopf.files.store import read_json

_LIMITS_SHOWN = 3


def verdict(out_dir: Path) -> str:
    summary = read_json(out_dir / "summary.json")
    status = summary["status"]
    if status in ("optimal", "feasible"):
        bound = "none" if summary["lower_bound"] is None else f"{summary['lower_bound']:,.2f}"
        why = f" ({summary['reason']})" if status == "feasible" else ""
        return f"{status} and certified: cost {summary['cost']:,.2f}, lower bound {bound}{why}"
    if status == "infeasible":
        scale = summary["max_scale"]
        possible = "" if scale is None else f", but one holds for {100 * scale:.4g} % of the uncertainty"
        limits = [f"  {limit['text']}" for limit in summary["limits"][:_LIMITS_SHOWN]]
        return "\n".join([f"infeasible: no plan holds for the whole study{possible}", *limits])
    return f"{status}, with no certified plan: {summary['reason']}"
