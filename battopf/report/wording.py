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
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def money(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.{0 if abs(value) >= 1e5 else 2}f}"


def percent(fraction: float) -> str:
    """Never rounded to none or to all, unless it is."""
    if 0.9995 <= fraction < 1:
        return "over 99.9 %"
    return f"{number(100 * fraction, 3 if abs(fraction) >= 0.1 else 2)} %"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
