"""One clock for all of a history's files and for the study."""

from battopf.files.time_table.clock import Clock
from battopf.history.wind.finder import Finder
from battopf.study import Study


def shared_clock(study: Study, finders: list[Finder], defaults: list[str]) -> Clock:
    """The first file's clock, once it is clear that the others and the study can be put on it."""
    require_dates(study, finders)
    stated = [finder for finder in finders if finder.table.clock.is_stated]
    silent = [finder for finder in finders if not finder.table.clock.is_stated]
    all_utc = all(finder.table.clock.is_utc for finder in stated)
    if stated and silent:
        _lend_clock(study, stated, silent, all_utc)
    elif len({finder.table.clock for finder in silent}) > 1:
        changing = next(finder for finder in silent if finder.table.clock.guessed)
        raise _two_clocks(
            study, changing, next(each for each in silent if each.table.clock != changing.table.clock)
        )
    if stated and all_utc:
        return Clock("UTC")
    clock, start = finders[0].table.clock, study.history_start
    section = finders[0].section
    if start and start.tzinfo and not clock.is_stated:
        defaults.append(
            "The history states no time zone, "
            f"so it is taken to be in the start's ({section}.history.timezone)."
        )
    elif start and not start.tzinfo and clock.offsets:
        defaults.append(
            "The start states no time zone, "
            f"so it is read on the history's clock ({section}.history.timezone)."
        )
    return clock


def require_one_clock(study: Study, clocks: dict[str, Clock], keys: str) -> list[str]:
    """Files that were read apart, by key, must share a time line. Returns a doubt if that is a guess."""
    silent = [key for key, clock in clocks.items() if not clock.is_stated]
    if not silent or len(set(clocks.values())) == 1:
        return []
    other = next(key for key, clock in clocks.items() if clock != clocks[silent[0]])
    if all(clock.is_utc if clock.is_stated else clock == Clock() for clock in clocks.values()):
        return [
            f"{silent[0]} states no time zone, so it is read in UTC, like {other}. Set {keys} to its own."
        ]
    problem = f"keeps another clock than {other}, and does not say which. Set {keys}, such as Europe/Berlin."
    raise study.error(tuple(silent[0].split(".")), problem)


def require_dates(study: Study, finders: list[Finder]) -> None:
    for finder in finders:
        table, options = finder.table, finder.options
        if table.is_dated:
            continue
        if not options.first_time and (
            study.fleets[finder.section].start or any(other.table.is_dated for other in finders)
        ):
            raise options.error(
                f"has no dates. Set {options.key('first_time')} to the time of its first row."
            )
        if not options.step_minutes:
            table.body.notes.append(
                f"It has no dates, so its rows are taken as hourly ({options.key('step_minutes')})."
            )


def _lend_clock(study: Study, stated: list[Finder], silent: list[Finder], all_utc: bool) -> None:
    """Files that state no zone take the others', if that is UTC or is named only in words."""
    clock = stated[0].table.clock
    from_words = all(finder.table.clock.from_words for finder in stated)
    for finder in silent:
        if not (finder.table.clock == Clock() if all_utc else from_words):
            raise _two_clocks(study, stated[0], finder)
        finder.assume(Clock("UTC") if all_utc else clock)
        zone = clock.time(stated[0].table.first_s).tzinfo
        finder.table.body.doubts.append(
            f"It states no time zone, so it is read in {zone}, like {stated[0].options.path.name}. "
            f"Set {finder.options.key('timezone')} to its own."
        )


def _two_clocks(study: Study, other: Finder, silent: Finder) -> Exception:
    name = silent.options.path.name
    problem = f"{other.options.path.name} and {name} keep different clocks, and {name} does not say which."
    key = silent.options.key("timezone") if other.options.timezone else f"{silent.section}.history.timezone"
    return study.error((silent.section, "history"), f"{problem} Set {key}, such as Europe/Berlin.")
