"""Numbers as a reader wants them."""

import math
from collections.abc import Sequence


def number(value: float, figures: int = 4) -> str:
    """All the digits before the point, and enough after it to make `figures` significant ones."""
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.1e}"
    decimals = max(figures - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}".replace("-", "−")
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float, beside: float = 0) -> str:
    """With cents only if it, and any amount that it stands beside, is small enough for them to matter."""
    decimals = 0 if max(abs(value), abs(beside)) >= 1e5 and abs(value) >= 100 else 2
    return f"{round(value, 2) + 0.0:,.{decimals}f}".replace("-", "−")


def percent(fraction: float) -> str:
    """Never rounded to none or to all, unless it is."""
    if 0.9995 <= fraction < 1:
        return ">99.9\N{NO-BREAK SPACE}%"
    if 0 < fraction < 1e-6:
        return "<0.0001\N{NO-BREAK SPACE}%"
    return f"{number(100 * fraction, 3 if abs(fraction) >= 0.1 else 2)}\N{NO-BREAK SPACE}%"


def percent_at_least(fraction: float) -> str:
    """Rounded down, for a figure that is guaranteed."""
    if fraction <= 0:
        return percent(0)
    steps = 1000 if fraction >= 0.01 else 10 ** (1 - math.floor(math.log10(fraction)))
    return percent(math.floor(fraction * steps + 1e-9) / steps)


RIVALS = {"reserve_only": "reserve-only plan", "nominal": "non-robust plan"}


def cut_short(count: int, thing: str) -> list[str]:
    """The caution for a page that gathers many solves, if the deadline ended any."""
    said = f"The time limit cut short the search on {counted(count, thing)}, so another run may differ."
    return [f"{said} Raise solver.time_limit_s."] if count else []


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
