"""Which site each farm reads, and which forecast belongs to it."""

from collections import Counter
from itertools import cycle

from battopf.history.wind.headers import says_forecast, subject, without_role
from battopf.history.wind.sources import Site, Source
from battopf.study import Study
from battopf.study.messages import suggestion
from battopf.study.wind import RTS_GMLC

_MOST_NAMED = 4


def assign_sites(study: Study, source: Source, defaults: list[str], doubts: list[str]) -> list[Site]:
    """Each farm's site: the one it names, else the one with its name, else the least used in turn."""
    farms = source.farms
    chosen = [source.find(farm.site or farm.name) for farm in farms]
    for position, (farm, site) in enumerate(zip(farms, chosen, strict=True)):
        if farm.site and site is None:
            raise study.error((source.section, "farms", position, "site"), _no_such(source, farm.site))
    open_positions = [position for position, site in enumerate(chosen) if site is None]
    if not open_positions:
        return [site for site in chosen if site]
    uses, key = Counter(chosen), (source.section, "farms", open_positions[0], "site")
    sites = sorted(source.sites(), key=lambda site: uses[site])
    by_name = any(site and not farm.site for farm, site in zip(farms, chosen, strict=True))
    if by_name and (unused := [site.name for site in sites if not uses[site]]):
        name = farms[open_positions[0]].name
        problem = f"is missing. Other farms have their site's name, but {source.where} has no site {name!r}."
        raise study.error(key, f"{problem} {suggestion(name, unused)}")
    if not sites:
        problem = f"is missing, and no column of {source.where} is plainly {source.settings.quantity}. "
        raise study.error(
            key,
            f"{problem}Check {source.section}.history.quantity, or name one. "
            f"{suggestion('', source.choices())}",
        )
    dealt = dict(zip(open_positions, cycle(sites)))
    for site in list(dict.fromkeys(dealt.values()))[:_MOST_NAMED]:
        site.finder.doubt(site.column)
    pairs = [f"{farms[position].name} reads {site.name}" for position, site in dealt.items()]
    told = f"Farms without a `site` are dealt the file's sites in turn: {_first_few(pairs)}."
    passed_over = source.finders[0].passed_over() if source.is_one_file and len(farms) > 1 else []
    # The packaged sites stand in for any farm, so no order of them is wrong.
    if (len(sites) > 1 or passed_over or by_name) and source.settings.actual != RTS_GMLC:
        told += f" Only their order decides among {len(sites)}." if len(sites) > 1 else ""
        told += f" It passes over {_first_few(passed_over)}." if passed_over else ""
        doubts.append(f"{told} Give each farm its `site`.")
    else:
        defaults.append(told)
    return [site or dealt[position] for position, site in enumerate(chosen)]


def _first_few(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")


def forecast_sites(study: Study, of_farms: list[Site], actual: Source, forecast: Source) -> list[Site]:
    """The forecast of each distinct site."""
    found: dict[Site, Site] = {}
    for position, site in enumerate(of_farms):
        stated, key = (
            actual.farms[position].forecast_site,
            (actual.section, "farms", position, "forecast_site"),
        )
        if site in found and not stated:
            continue
        own = forecast.find(stated) if stated else _unasked(site, len(set(of_farms)) == 1, actual, forecast)
        if own is None:
            fix = "" if stated else "Name its column here. "
            raise study.error(key, _no_such(forecast, stated or site.name, fix))
        if found.setdefault(site, own) != own:
            raise study.error(
                key, f"another farm at {site.name!r} reads another forecast. Give both the same."
            )
        if _are_the_same_cells(site, own):
            fix = "Name another column." if stated or own.finder.column else "Name its column."
            raise study.error(key, f"the forecast of {site.name!r} would be its actual values. {fix}")
    return list(found.values())


def _unasked(site: Site, is_only_site: bool, actual: Source, forecast: Source) -> Site | None:
    """The forecast with the site's name, else the only one there is."""
    found = forecast.find(site.name)
    if not forecast.is_one_file:
        return found or (forecast.sites()[0] if is_only_site and len(forecast.finders) == 1 else None)
    finder = forecast.finders[0]
    # Beside its forecasts, a file may repeat the actual values under the site's own name.
    has_others = found and not says_forecast(found.column) and any(map(says_forecast, finder.table.columns))
    if not found or has_others or _are_the_same_cells(site, found):
        offered = forecast.sites()
        is_pair = len(offered) == 1 and is_only_site and (finder.column or len(actual.sites()) == 1)
        named = [each for each in offered if without_role(each.name) == without_role(site.name)]
        alike = [each for each in offered if subject(each.name) == subject(site.name)]
        found = next(iter(named or (alike if len(alike) == 1 else []) or (offered if is_pair else [])), found)
    if found and not finder.column and not _are_the_same_cells(site, found):
        _doubt_forecast(site, found)
    return found


def _doubt_forecast(site: Site, found: Site) -> None:
    finder, column = found.finder, found.column
    whose, other = subject(site.name), subject(found.name)
    rivals = [
        each.name
        for each in finder.table.columns
        if each != column and each.site == column.site and says_forecast(each)
        if subject(each.name) == subject(column.name)
    ]
    told = f"{found.name!r} is read as the forecast of {site.name!r}"
    if rivals:
        told += f", but {rivals[0]!r} could be that too"
    elif whose and other and not whose & other:
        told += " only because there is no other"
    else:
        if not whose or whose != other:
            finder.doubt(column)
        return
    finder.table.body.doubts.append(f"{told}. Name the right one in the farm's `forecast_site`.")


def _are_the_same_cells(first: Site, second: Site) -> bool:
    places = [
        (each.column, each.finder.table.body.sha256, each.finder.options.sheet) for each in (first, second)
    ]
    return places[0] == places[1]


def _no_such(source: Source, name: str, fix: str = "") -> str:
    finder = source.finders[0]
    problem = f"{source.where} has no site {name!r}"
    if source.is_one_file and finder.column:
        problem += f" in the column {finder.column!r}, to which {finder.options.key('column')} limits it"
    return f"{problem}. {fix}{suggestion(name, source.choices())}"
