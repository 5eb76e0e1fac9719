"""What the uncertainty stage hands to validation: errors to replay, in MW on the study's forecast."""

import zipfile
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from battopf.files.store import replacing
from battopf.fitting.weibull import EXCESS, SHORTFALL, SignedWeibull

FILE_NAME = "errors.npz"


@dataclass(frozen=True)
class ErrorModel:
    """Two-sided arrays are (2, periods, columns), excess first.

    The columns are the study's farms, then `load_areas`. An area's errors are not in MW but fractions of its
    load, and like a farm's they are positive for a surplus.
    """

    share: np.ndarray
    shape: np.ndarray
    scale_mw: np.ndarray
    room_mw: np.ndarray
    """How far a farm can rise and fall: capacity − forecast, and the forecast."""
    period_mixing: np.ndarray
    """A square root of the errors' correlation across periods."""
    farm_mixing: np.ndarray
    """The same across farms."""
    held_out_mw: np.ndarray
    """(windows, periods, farms): held-out errors, rescaled from their own forecast to the study's."""
    held_out_scale: np.ndarray
    """For each held-out window, the smallest α for which α·W, built on its own forecast, holds it."""
    held_out_week: np.ndarray
    """Each window's week. Windows overlap, so only weeks are near to independent."""
    load_areas: np.ndarray = field(default_factory=lambda: np.zeros(0, int))

    def among(self, is_fitted: np.ndarray, load_areas: list[int]) -> "ErrorModel":
        """With a column of no errors wherever `is_fitted` is false."""

        def widened(values: np.ndarray, fill: float = 0.0) -> np.ndarray:
            wide = np.full((*values.shape[:-1], len(is_fitted)), fill)
            wide[..., is_fitted] = values
            return wide

        return replace(
            self,
            share=widened(self.share, 0.5),
            shape=widened(self.shape, 1.0),
            scale_mw=widened(self.scale_mw),
            room_mw=widened(self.room_mw),
            farm_mixing=widened(widened(self.farm_mixing).T).T,
            held_out_mw=widened(self.held_out_mw),
            load_areas=np.array(load_areas, int),
        )

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """(count, periods, farms) errors from the fitted distributions, tied by a Gaussian copula."""
        from scipy.special import ndtr

        independent = rng.standard_normal((count, *self.share.shape[1:]))
        ranks = ndtr(self.period_mixing @ independent @ self.farm_mixing.T)
        errors = SignedWeibull(self.share, self.shape, self.scale_mw).error_at(ranks)
        return np.clip(errors, -self.room_mw[SHORTFALL], self.room_mw[EXCESS])

    def coverage_at(self, scale: float) -> float:
        """The share of held-out windows inside scale·W."""
        return float(np.mean(self.held_out_scale <= scale))


def write_error_model(out_dir: Path, model: ErrorModel | None) -> None:
    """Write an .npz whose bytes depend on the arrays alone; it is empty for an explicit set."""
    with replacing(out_dir / FILE_NAME) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name in (each.name for each in fields(model)) if model else ():
            # A ZipInfo of our own carries a fixed date, where numpy's would carry the present.
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.ascontiguousarray(getattr(model, name)), allow_pickle=False)


def read_error_model(out_dir: Path) -> ErrorModel | None:
    """The stage's error model, or None if the set was explicit."""
    with np.load(out_dir / FILE_NAME, allow_pickle=False) as arrays:
        return ErrorModel(**arrays) if arrays.files else None
