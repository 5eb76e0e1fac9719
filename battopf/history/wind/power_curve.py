"""Wind speed to a farm's output: shear up to the hub, then the power curve."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from battopf.files.cells import folded
from battopf.files.options import Options
from battopf.files.time_table.body import read_body
from battopf.files.units import METRES_PER_SECOND, unit_in
from battopf.study.wind import History, PowerCurve

DEFAULT_HEIGHT_M = 10.0
DEFAULT_HUB_HEIGHT_M = 100.0
DEFAULT_SHEAR = 1 / 7


@dataclass(frozen=True)
class Turbine:
    hub_height_m: float
    shear: float
    speeds_ms: np.ndarray
    fractions: np.ndarray
    sha256: str | None = None

    def output(self, speeds_ms: np.ndarray, height_m: float) -> np.ndarray:
        """The fraction of capacity at speeds measured at this height; nothing outside the curve's speeds."""
        at_hub = speeds_ms * (self.hub_height_m / height_m) ** self.shear
        return np.interp(at_hub, self.speeds_ms, self.fractions, left=0, right=0)


def make_turbine(history: History, curve_path: Path | None, defaults: list[str]) -> Turbine:
    if history.hub_height_m is None:
        defaults.append(f"Hubs are {DEFAULT_HUB_HEIGHT_M:g} m high (wind.history.hub_height_m).")
    if history.shear is None:
        defaults.append("Speed grows with height to the power 1/7 (wind.history.shear).")
    hub_m = history.hub_height_m or DEFAULT_HUB_HEIGHT_M
    shear = DEFAULT_SHEAR if history.shear is None else history.shear
    if curve_path:
        return Turbine(hub_m, shear, *_read_curve(curve_path))
    curve = history.power_curve if isinstance(history.power_curve, PowerCurve) else PowerCurve()
    if history.power_curve is None:
        defaults.append(
            f"Output rises with the cube of the speed from {curve.cut_in_ms:g} to {curve.rated_ms:g} m/s, "
            f"and stops above {curve.cut_out_ms:g} m/s (wind.history.power_curve)."
        )
    rising = np.linspace(curve.cut_in_ms, curve.rated_ms, 1000)
    fractions = (rising**3 - curve.cut_in_ms**3) / (curve.rated_ms**3 - curve.cut_in_ms**3)
    return Turbine(hub_m, shear, np.append(rising, curve.cut_out_ms), np.append(fractions, 1))


def _read_curve(path: Path) -> tuple[np.ndarray, np.ndarray, str]:
    """A table of speed and power. Power may be in any unit: its highest value is the capacity."""
    body = read_body(Options(path))
    numeric = {
        at: heading for at, heading in enumerate(body.headings) if heading.kind == "number" and heading.name
    }
    headers = {at: " ".join([heading.name, *heading.details.values()]) for at, heading in numeric.items()}
    speed = next(
        (at for at, text in headers.items() if "speed" in folded(text) or unit_in(text) in METRES_PER_SECOND),
        None,
    )
    speed = next(iter(numeric), None) if speed is None else speed
    others = [at for at in numeric if at != speed]
    if len(others) > 1:
        others = [
            at for at in others if "power" in folded(headers[at]) and "coefficient" not in folded(headers[at])
        ]
    if speed is None or len(others) != 1:
        raise body.options.error("is not a power curve. Give it two columns, `speed` and `power`.")
    speeds, powers = body.numbers(speed), body.numbers(others[0])
    for column, values in ((speed, speeds), (others[0], powers)):
        if not (good := values >= 0).all():
            raise body.bad_cell(column, int(good.argmin()), "is missing or negative. Give 0 or more.")
    order = np.argsort(speeds, kind="stable")
    if len(np.unique(speeds)) < 2 or powers.max() == 0:
        raise body.options.error("gives no power over any range of speeds. Add the curve's points.")
    factor = METRES_PER_SECOND.get(unit_in(headers[speed]) or "m/s", 1.0)
    return speeds[order] * factor, powers[order] / powers.max(), body.sha256
