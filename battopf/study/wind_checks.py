"""Rules that tie `wind` to `uncertainty`, so that no key is given and then ignored."""

from collections.abc import Iterable

from battopf.files.units import UNITS_OF
from battopf.study.fields import Record
from battopf.study.formats import WindFormat
from battopf.study.origin import Key
from battopf.study.records import MUST_TAKE, Study
from battopf.study.wind import RTS_GMLC, Farm, History, PowerCurve

_EXPLICIT_KEYS = ("excess_mw", "shortfall_mw", "budget", "horizon_budget", "rows")
_SPEED_KEYS = ("height_m", "hub_height_m", "shear", "power_curve")
_HISTORY = ("wind", "history")


def check_wind(study: Study) -> None:
    _check_model(study)
    for position, farm in enumerate(study.wind.farms):
        _check_farm(study, ("wind", "farms", position), farm)
    if study.wind.history:
        _check_history(study, study.wind.history)
    for name in ("load", "generators"):
        section = getattr(study, name)
        if not any(
            isinstance(value, str) and value not in (RTS_GMLC, MUST_TAKE, "case") for _, value in section
        ):
            _refuse(study, (name,), section, ["format"], f"`{name}` names no file to read. Remove it.")


def _refuse(study: Study, key: Key, record: Record, names: Iterable[str], problem: str) -> None:
    for name in names:
        if getattr(record, name) not in (None, (), {}):
            raise study.error((*key, name), problem)


def _check_model(study: Study) -> None:
    key, given = ("uncertainty",), study.uncertainty
    if given.model == "weibull":
        _refuse(
            study,
            key,
            given,
            _EXPLICIT_KEYS,
            "`model: weibull` fits the set. Remove this, or use `model: explicit`.",
        )
        if not study.wind.history:
            raise study.error(
                (*key, "model"), "weibull needs data. Add wind.history, such as {actual: rts-gmlc}."
            )
        return
    _refuse(
        study,
        key,
        given,
        ("coverage", "max_total_error"),
        "applies to a fitted set. Add `model: weibull`, or remove it.",
    )
    if not (given.excess_mw or given.shortfall_mw or given.rows):
        _refuse(
            study,
            key,
            given,
            _EXPLICIT_KEYS,
            "no farm can deviate. Add excess_mw or shortfall_mw, or remove it.",
        )
    if study.wind.history and study.wind.farms and all(farm.forecast_mw for farm in study.wind.farms):
        problem = (
            "is not used: each farm has a forecast_mw. Add `uncertainty: {model: weibull}`, or remove it."
        )
        raise study.error(_HISTORY, problem)


def _check_farm(study: Study, key: Key, farm: Farm) -> None:
    history = study.wind.history
    if not history:
        _refuse(
            study, key, farm, ("site", "forecast_site"), "there is no wind.history to look it up in. Add one."
        )
        if not farm.forecast_mw:
            raise study.error(
                (*key, "forecast_mw"), "is missing. Add it, or add wind.history to forecast from."
            )
    elif not history.forecast:
        _refuse(
            study, key, farm, ["forecast_site"], "there is no wind.history.forecast. Add one, or remove this."
        )
    if farm.forecast_mw and farm.capacity_mw and max(farm.forecast_mw) > farm.capacity_mw:
        problem = f"{max(farm.forecast_mw):g} is above capacity_mw. Give at most {farm.capacity_mw:g}."
        raise study.error((*key, "forecast_mw"), problem)


def _check_history(study: Study, history: History) -> None:
    if not study.wind.farms:
        raise study.error(_HISTORY, "there are no farms to use it. Add wind.farms.")
    if history.actual == RTS_GMLC:
        if history.quantity == "speed":
            raise study.error((*_HISTORY, "quantity"), f"{RTS_GMLC} holds power. Remove this key.")
        _refuse(
            study,
            _HISTORY,
            history,
            WindFormat.model_fields,
            f"{RTS_GMLC} needs no help to be read. Remove it.",
        )
    if not history.forecast:
        _refuse(
            study,
            _HISTORY,
            history,
            ["forecast_format"],
            "there is no `forecast` file. Add one, or remove this.",
        )
    if history.quantity == "power":
        _refuse(
            study, _HISTORY, history, _SPEED_KEYS, "applies to speeds. Add `quantity: speed`, or remove it."
        )
    else:
        _refuse(
            study,
            _HISTORY,
            history,
            ["capacity_mw"],
            "speeds have none. Give each farm its capacity_mw instead.",
        )
    units = UNITS_OF[history.quantity]
    for key, record in ((_HISTORY, history), ((*_HISTORY, "forecast_format"), history.forecast_format)):
        if record and record.unit and record.unit not in units:
            fix = f"Change `quantity`, or use: {', '.join(units)}."
            raise study.error((*key, "unit"), f"{record.unit} is no unit of {history.quantity}. {fix}")
    curve = history.power_curve
    if isinstance(curve, PowerCurve) and not curve.cut_in_ms < curve.rated_ms <= curve.cut_out_ms:
        raise study.error(
            (*_HISTORY, "power_curve"), "its speeds are out of order. Give cut-in < rated ≤ cut-out."
        )
