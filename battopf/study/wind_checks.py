"""Rules that tie `wind` and `solar` to `uncertainty`, so that no key is given and then ignored."""

from collections.abc import Iterable

from battopf.files.units import UNITS_OF
from battopf.study.fields import Record
from battopf.study.formats import WindFormat
from battopf.study.origin import Key
from battopf.study.records import MUST_TAKE, Study
from battopf.study.wind import RTS_GMLC, SOLAR, Farm, History, PowerCurve

_EXPLICIT_KEYS = ("excess_mw", "shortfall_mw", "budget", "horizon_budget", "rows", "fits")
_SPEED_KEYS = ("height_m", "hub_height_m", "shear", "power_curve")


def check_wind(study: Study) -> None:
    _check_model(study)
    _check_solar(study)
    for name, fleet in study.fleets.items():
        for position, farm in enumerate(fleet.farms):
            _check_farm(study, name, position, farm)
        if fleet.history:
            _check_history(study, name, fleet.history)
    if study.wind.start and study.solar.start and study.wind.start != study.solar.start:
        raise study.error((SOLAR, "start"), "differs from wind.start, and a study has one start. Keep one.")
    if study.load_history and RTS_GMLC in (study.load_history.actual, study.load_history.forecast):
        raise study.error(
            ("load", "error"),
            f"{RTS_GMLC} has no record of forecast errors: "
            "its real-time load differs from the day-ahead by a "
            "fixed share. Give files of your own, or a fraction such as 0.02.",
        )
    for name in ("generators",) if study.load_history else ("load", "generators"):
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
        if not study.has_history:
            raise study.error(
                (*key, "model"), "weibull needs data. Add wind.history, such as {actual: rts-gmlc}."
            )
        if not (study.wind.history or study.solar.history):
            _refuse(study, key, given, ["max_total_error"], "applies to farms with a history. Remove it.")
        return
    _refuse(
        study,
        key,
        given,
        ("max_total_error",) if study.load_history else ("coverage", "max_total_error"),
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
    for name, fleet in study.fleets.items():
        if fleet.history and fleet.farms and all(farm.forecast_mw for farm in fleet.farms):
            problem = (
                "is not used: each farm has a forecast_mw. Add `uncertainty: {model: weibull}`, or remove it."
            )
            raise study.error((name, "history"), problem)


def _check_solar(study: Study) -> None:
    if history := study.solar.history:
        problem = "is for wind speeds. A solar history holds power, so remove it."
        _refuse(study, (SOLAR, "history"), history, _SPEED_KEYS, problem)
        if history.quantity == "speed":
            raise study.error((SOLAR, "history", "quantity"), problem)


def _check_farm(study: Study, section: str, position: int, farm: Farm) -> None:
    history, key = study.fleets[section].history, (section, "farms", position)
    if not history:
        _refuse(
            study,
            key,
            farm,
            ("site", "forecast_site"),
            f"there is no {section}.history to look it up in. Add one.",
        )
        if not farm.forecast_mw:
            raise study.error(
                (*key, "forecast_mw"), f"is missing. Add it, or add {section}.history to forecast from."
            )
    elif not history.forecast:
        _refuse(
            study,
            key,
            farm,
            ["forecast_site"],
            f"there is no {section}.history.forecast. Add one, or remove this.",
        )
    if farm.forecast_mw and farm.capacity_mw and max(farm.forecast_mw) > farm.capacity_mw:
        problem = f"{max(farm.forecast_mw):g} is above capacity_mw. Give at most {farm.capacity_mw:g}."
        raise study.error((*key, "forecast_mw"), problem)


def _check_history(study: Study, section: str, history: History) -> None:
    place = (section, "history")
    if not study.fleets[section].farms:
        raise study.error(place, f"there are no farms to use it. Add {section}.farms.")
    if history.actual == RTS_GMLC:
        if history.quantity == "speed":
            raise study.error((*place, "quantity"), f"{RTS_GMLC} holds power. Remove this key.")
        _refuse(
            study,
            place,
            history,
            WindFormat.model_fields,
            f"{RTS_GMLC} needs no help to be read. Remove it.",
        )
    if not history.forecast:
        _refuse(
            study,
            place,
            history,
            ["forecast_format"],
            "there is no `forecast` file. Add one, or remove this.",
        )
    if history.quantity == "power":
        _refuse(study, place, history, _SPEED_KEYS, "applies to speeds. Add `quantity: speed`, or remove it.")
    else:
        _refuse(
            study,
            place,
            history,
            ["capacity_mw"],
            "speeds have none. Give each farm its capacity_mw instead.",
        )
    units = UNITS_OF[history.quantity]
    for key, record in ((place, history), ((*place, "forecast_format"), history.forecast_format)):
        if record and record.unit and record.unit not in units:
            fix = f"Change `quantity`, or use: {', '.join(units)}."
            raise study.error((*key, "unit"), f"{record.unit} is no unit of {history.quantity}. {fix}")
    curve = history.power_curve
    if isinstance(curve, PowerCurve) and not curve.cut_in_ms < curve.rated_ms <= curve.cut_out_ms:
        raise study.error(
            (*place, "power_curve"), "its speeds are out of order. Give cut-in < rated ≤ cut-out."
        )
