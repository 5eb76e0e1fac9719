"""The verdict: whether there is a plan, what it costs, and how much of real history it is good for."""

from dataclasses import replace
from typing import Any

from battopf.report.blocks import Tile, Verdict
from battopf.report.results import Results
from battopf.report.sections.outages import outage_cautions, outage_tile
from battopf.report.sections.storage import what_to_build
from battopf.report.wording import counted, listed, money, number, percent, percent_at_least
from battopf.validate.premium import Premium

# Held-out coverage further than this below the target is worth a caution, beyond its sampling error.
_COVERAGE_SLACK = 0.05
_NO_GAP = 1e-6
_LIMITS_SHOWN = 2
_OTHERS = {"Reserve-only": "for the reserve-only plan", "Non-robust": "for the non-robust plan"}
_RESERVE_ONLY = "a plan that holds reserve but checks lines only at the forecast"
_STANDBY = (
    "The units were committed for re-dispatch, so this plan is the fallback, and its cost will seldom be "
    "paid. The study's backtest shows what is."
)
_THE_SET = "The set is the range of forecast errors that a plan must withstand."


def subtitle(results: Results) -> str:
    study = results.study
    parts = [
        f"{results.case.name}, {counted(len(results.case.buses), 'bus', 'buses')}",
        counted(len(study.wind.farms), "wind farm"),
        *([counted(len(study.solar.farms), "solar farm")] if study.solar.farms else []),
        counted(len(study.batteries), "battery", "batteries"),
        f"{counted(study.horizon.periods, 'period')} of {number(study.horizon.hours)} h",
    ]
    return " · ".join(parts)


def verdict(results: Results) -> Verdict:
    summary = results.summary
    if summary["certified"]:
        outcome = _solved
    elif summary.get("max_scale") is not None:
        outcome = _for_a_smaller_set
    else:
        outcome = _infeasible if summary["status"] == "infeasible" else _unsolved
    found = outcome(results)
    return replace(
        found,
        cautions=[*found.cautions, *outage_cautions(results), *summary.get("notes", [])],
        footnote=_assumptions(results),
    )


def _solved(results: Results) -> Verdict:
    summary = results.summary
    optimal, gap = summary["status"] == "optimal", summary["gap"]
    kind = "unit commitment" if results.study.control.commitment else "dispatch"
    headline = "This plan keeps every limit" + (", for every error in the set" if results.uncertain else "")
    text = (
        f"{_THE_SET} An independent check found each limit's worst case in it, and none is broken."
        if results.uncertain
        else f"With no forecast errors in the study, this is a plain {kind}, confirmed independently."
    )
    cautions, standby = _coverage_cautions(results), summary.get("standby", False)
    if optimal:
        rival = "No such plan with these output caps" if summary.get("caps_chosen") else "No such plan"
        rival = (
            "No such plan with this commitment" + " and these caps" * summary["caps_chosen"]
            if standby
            else rival
        )
        text += f" {rival} {'costs less' if gap <= _NO_GAP else f'is more than {percent(gap)} cheaper'}."
        cautions = [*filter(None, [summary["reason"]]), *cautions]
    else:
        cheaper = "A cheaper plan" if gap is None else f"A plan up to {percent(gap)} cheaper"
        cautions.insert(0, f"{cheaper} may exist. {summary['reason']}")
    tiles = [Tile("Cost", money(summary["cost"]), _what_it_pays_for(results))]
    if standby:
        tiles = [_coverage(results), _risk(results), replace(tiles[0], label="Cost of the fallback")]
        text += f" {_STANDBY}"
    elif results.uncertain:
        tiles = [_coverage(results), _risk(results), *tiles, _premium(results)]
    if results.as_posed.study.has_candidates:
        text += f" {what_to_build(results.table('sizes'), results.table('sites'))}"
    if counts := summary.get("outages"):
        tiles.insert(2 * results.uncertain, outage_tile(results))
        headline += f", and after {counts['secured']:,} of {counted(counts['listed'], 'outage')}"
        if counts["secured"] < counts["covered"]:
            text += " The other covered outages leave overloads, none larger than listed."
    badge = "Certified and optimal" if optimal else "Certified, not proven optimal"
    if optimal and (standby or summary.get("caps_chosen")):
        badge += " for this commitment" if standby else " for these caps"
    return Verdict("good" if optimal else "warning", badge, headline, text, tiles, cautions)


def _for_a_smaller_set(results: Results) -> Verdict:
    """No plan for the whole set, whether or not that is proven, but one for part of it."""
    summary = results.summary
    scale, cost = percent_at_least(summary["max_scale"]), summary["cost_at_max_scale"]
    tiles = [
        Tile("Errors withstood", scale, "Of the set's size (max_scale)."),
        Tile("Cost at that size", money(cost), _premium(results).detail),
    ]
    if (left := summary["coverage_at_max_scale"]) is not None:
        whole = percent(summary["held_out_coverage"])
        detail = f"Of {_windows(results)}. The whole set covers {whole}{_sampling_error(results)}."
        tiles.append(Tile("History covered at that size", percent(left), detail))
    possible = "Only the forecast itself, with no error, has a certified plan."
    if results.uncertain:
        possible = f"With every error cut to {scale} of its size, there is a certified plan."
        tiles.append(_risk(results))
    text = f"{_THE_SET} {possible} This page shows that plan, which is not a solution of the study as posed."
    cautions = [*filter(None, [summary["reason"]]), *_limits(results)]
    if summary["status"] == "infeasible":
        return Verdict(
            "bad", "Infeasible", "No plan withstands every error in the set", text, tiles, cautions
        )
    headline = "No plan was found for the whole set, though one may exist"
    return Verdict("bad", "Unsolved", headline, text, tiles, cautions)


def _infeasible(results: Results) -> Verdict:
    summary, cautions = results.summary, _limits(results)
    if results.solve["nominal_cost"] is None and not summary["reason"]:
        text = "The grid cannot serve the load within its limits, before any error is allowed for."
        return Verdict(
            "bad", "Infeasible", "No plan works, even if the forecast comes true", text, (), cautions
        )
    headline = (
        "No plan withstands every error in the set" if results.uncertain else "No plan keeps every limit"
    )
    text = f"There is no certified plan for a smaller set either. {summary['reason']}"
    return Verdict("bad", "Infeasible", headline, text, _bounds(results), cautions)


def _unsolved(results: Results) -> Verdict:
    if results.checked:
        text = "The independent check rejected the plan in this folder. Do not use it."
        headline = "The solver's plan failed validation"
        return Verdict("bad", "Unsolved", headline, text, _bounds(results), results.checked["faults"])
    text = f"The solver found neither a plan nor a proof that none exists. {results.summary['reason']}"
    return Verdict("warning", "Unsolved", "The search ended without an answer", text, _bounds(results))


def _limits(results: Results) -> list[str]:
    limits = [limit["text"] for limit in results.summary["limits"]]
    if not limits:
        return []
    others = len(limits) - _LIMITS_SHOWN
    more = [f"{counted(others, 'more limit is', 'more limits are')} listed below."] if others > 0 else []
    return [" ".join(limits[:_LIMITS_SHOWN] + more), *results.summary.get("advice", [])]


def _bounds(results: Results) -> list[Tile]:
    """What is known without a plan."""
    tiles = [
        Tile(label, money(results.summary[key]), detail)
        for key, label, detail in [
            ("lower_bound", "Least possible cost", "The solver's bound: no robust plan costs less."),
            ("nominal_cost", "Cost with no errors", "If the forecast were sure to come true."),
        ]
        if results.summary[key] is not None
    ]
    return tiles if results.summary["held_out_coverage"] is None else [*tiles, _coverage(results)]


def _what_it_pays_for(results: Results) -> str:
    parts, text = results.summary.get("cost_parts") or {}, "Over the horizon, in the case's currency."
    if reserve := parts.get("generator_reserve", 0) + parts.get("battery_reserve", 0):
        text += f" Reserve is {money(reserve, results.summary['cost'])} of it."
    if starts := parts.get("starts"):
        text += f" Starts are {money(starts, results.summary['cost'])}."
    if investment := parts.get("investment"):
        text += f" New storage is {money(investment, results.summary['cost'])}."
    if overloads := parts.get("overloads"):
        text += f" Overloads are {money(overloads, results.summary['cost'])}."
    if results.checked and (spilled_mwh := (results.checked["held_out"] or {}).get("mean_spilled_mwh")):
        text += f" Caps spill {number(spilled_mwh, 3)} MWh of {results.farm_kinds} on average."
    return text


def _premium(results: Results) -> Tile:
    """Over the plan that holds reserve where there is one, and then over the plan that ignores errors."""
    reserve, nominal = None if results.scaled else results.checked_reserve, results.checked_nominal
    if not (results.checked and (usual := reserve or nominal)):
        unknown = "There is no checked plan for the forecast alone to compare with."
        return Tile("Premium for robustness", "Unknown", unknown)
    premium = Premium(results.checked, usual)
    cost, other_cost = premium.costs
    other = _RESERVE_ONLY if reserve else "the non-robust plan, which ignores errors"
    extra = round(cost - other_cost, 2)
    size = f"{money(abs(extra), cost)} {'less' if extra < 0 else 'more'} than" if extra else "The same as"
    detail = f"{size} {other}."
    if premium.is_on_history:
        planned = "" if premium.planned is None else f" As planned, it is {percent(premium.planned)}."
        detail = f"On held-out history, with responses and spill: {detail[0].lower()}{detail[1:]}{planned}"
    if reserve and results.summary.get("reserve_only_borrows_caps"):
        detail += " That plan found no better caps of its own, and has this plan's."
    if reserve and nominal and (over_nominal := Premium(results.checked, nominal).counted) is not None:
        detail += f" The premium over ignoring errors is {percent(over_nominal)}."
    value = money(extra) if premium.counted is None else percent(premium.counted)
    return Tile("Premium over reserve alone" if reserve else "Premium for robustness", value, detail)


def _windows(results: Results) -> str:
    return counted(results.uncertainty["held_out_windows"], "held-out window")


def _sampling_error(results: Results) -> str:
    """Where the set holds every window or none, the weeks do not vary, and so measure no error."""
    error = results.uncertainty["held_out_coverage_error"]
    return f", ± {number(100 * error, 2)} points (one standard error)" if error else ""


def _coverage(results: Results) -> Tile:
    fitted, label = results.uncertainty, "History that the set covers"
    if fitted["held_out_coverage"] is None:
        return Tile(label, "Not measured", "The set was stated in the study, not fitted to history.")
    detail = (
        f"Of {_windows(results)}{_sampling_error(results)}. The target was {percent(fitted['coverage'])}."
    )
    if alike := fitted.get("like_this"):
        detail += (
            f" For horizons like this one, the {alike['third']} third by forecast, "
            f"it covers {percent(alike['coverage'])}."
        )
    return Tile(label, percent(fitted["held_out_coverage"]), detail)


def _risk(results: Results) -> Tile:
    """The most telling replay that there is."""
    (_, _, plan), *others = results.compared
    if plan["held_out"]:
        name, label, trials = "held_out", "History that breaks a limit", "held-out window"
    else:
        name, label, trials = "inside_set", "Trials that break a limit", "random point"
    detail = f"Of {counted(plan[name]['samples'], trials)}" + (
        "" if plan["held_out"] else f" of {results.the_set}"
    )
    against = [f"{percent(other.record[name]['rate'])} {_OTHERS[other.name]}" for other in others]
    detail += f", against {listed(against)}." if others else "."
    for other in others[:1]:
        detail += _overload_sizes(other.name, other.record[name]["families"].get("line"))
    return Tile(label, percent(plan[name]["rate"]), detail + " No plan is re-dispatched." * bool(others))


def _overload_sizes(plan: str, lines: dict[str, Any] | None) -> str:
    if not (lines and lines["broken"]):
        return ""
    median, worst = (number(lines[key], 3) for key in ("median", "worst"))
    return f" The {plan.lower()} plan's worst overload has a median of {median} MW, and reaches {worst} MW."


def _coverage_cautions(results: Results) -> list[str]:
    fitted = results.uncertainty
    covered, cap = fitted["held_out_coverage"], fitted["cap"]
    if covered is None:
        return []
    outside = (
        f"The guarantee stops at the set's edge, and {percent(1 - covered)} of held-out history "
        "(real weeks that played no part in making the set) lies beyond it."
    )
    if covered < 0.5:
        outside = f"Real errors are usually larger than this set. {outside}"
    if cap and cap["factor"] < 1:
        return [
            f"{outside} The study caps the fleet's error at {percent(cap['max_total_error'])} "
            f"(max_total_error), which shrank the set to {percent(cap['factor'])} of its size. Uncapped, it "
            f"covers {percent(cap['coverage_before'])}."
        ]
    allowance = _COVERAGE_SLACK + (fitted["held_out_coverage_error"] or 0)
    return [outside] if covered < fitted["coverage"] - allowance else []


def _assumptions(results: Results) -> str:
    """A wrong default, such as a unit, spoils every figure above, so the first screen points to them."""
    fitted, parts = results.uncertainty, []
    if dropped := sum(file["dropped"] for file in fitted["data"]):
        share = dropped / sum(file["values"] for file in fitted["data"])
        parts.append(f"{percent(share)} of the values were dropped")
    if fitted["defaults"]:
        parts.append(f"{counted(len(fitted['defaults']), 'default was', 'defaults were')} assumed")
    return f"In reading the history, {listed(parts)}. See Inputs, at the end." if parts else ""
