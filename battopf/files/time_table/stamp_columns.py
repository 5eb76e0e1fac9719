"""Of several columns of dates, which tells a row's own time, and which tells when it was issued."""

import re

import pyarrow.compute as pc

from battopf.errors import InputError
from battopf.files.cells import folded, words
from battopf.files.time_table.body import Body
from battopf.files.time_table.dates import COMPACT_STAMP, HOUR_S, read_stamps
from battopf.files.time_table.layout import TIME_NAME
from battopf.files.units import unit_in

_UNIX_TIME = r"1\d{9}(?:000){0,3}(?:\.0+)?"
_ISSUE = re.compile(
    r"\b(?:issued?|issuance|publish(?:ed|ing)?|publication|posted|creat(?:ed|ion)|run|init|initiali[sz]\w+"
    r"|reference|origin|as ?of|vintage|updated?|modified|(?:last ?)?changed|revis(?:ed|ion)|generated|made"
    r"|received|retrieved|released?|execution|evaluated|base|erstell\w*|veröffentlich\w*)(?:date)?(?:time)?\b"
)
_TARGET = re.compile(r"\b(?:valid|target|delivery)\b")
_END = re.compile(r"\b(?:end|ending|to|until|bis|ende|fin|hasta|tot)\b|end(?:date)?time")
# Under these, too, a long number is a count of days or seconds.
_MOMENT = re.compile(r"(?:(?:interval|delivery) )?(?:start|end)|valid|issued|published|created")
_UTC = re.compile(r"\b(?:utc|gmt)\b")


def stamp_columns(body: Body) -> list[int]:
    """Every column of dates, with those that the study names."""
    found = []
    for at, heading in enumerate(body.headings):
        first = body.columns[at][0].as_py()
        is_named = TIME_NAME.search(words(heading.name)) or _MOMENT.fullmatch(words(heading.name))
        counts_time = heading.kind == "number" and re.match(r"\d{5}", first) and is_named
        compact = re.fullmatch(COMPACT_STAMP, first) and (
            at == 0 or pc.all(pc.match_substring_regex(body.columns[at], f"^{COMPACT_STAMP}$")).as_py()
        )
        if heading.kind == "stamp" or counts_time or compact:
            found.append(at)
    for key in ("time_column", "issue_column"):
        if name := getattr(body.options, key):
            at = body.named(name, key)
            is_time_of_day = re.fullmatch(r"\d{1,4}|\d\d?:.*", body.columns[at][0].as_py())
            if at not in found and not (is_time_of_day and key == "time_column"):
                found.append(at)
    counts_seconds = re.fullmatch(_UNIX_TIME, body.columns[0][0].as_py()) and not unit_in(
        body.headings[0].name
    )
    return found or ([0] if counts_seconds else [])


def is_issue(body: Body, column: int) -> bool:
    name, options = body.headings[column].name, body.options
    if options.time_column and folded(name) == folded(options.time_column):
        return False
    is_stated = options.issue_column and folded(name) == folded(options.issue_column)
    return bool(is_stated or _ISSUE.search(words(name)))


def best_first(body: Body, columns: list[int], key: str = "time_column") -> list[int]:
    """The one that the key names. Else one that varies most: a start before an end, and UTC before local."""
    if len(columns) < 2:
        return columns
    names = {at: words(body.headings[at].name) for at in columns}
    if (stated := getattr(body.options, key)) and (chosen := body.named(stated, key)) in columns:
        return sorted(columns, key=lambda at: at != chosen)
    variety = {at: pc.count_distinct(body.columns[at]).as_py() for at in columns}
    # Dates alone would not pair with a time of day on another clock.
    prefers_utc = body.headings[columns[0]].kind != "clock"
    has_utc = prefers_utc and any(_UTC.search(name) for name in names.values())

    def rank(at: int) -> tuple[bool, ...]:
        is_coarse = variety[at] < 0.9 * max(variety.values())
        is_target = _TARGET.search(names[at]) and not has_utc
        return (
            is_coarse,
            bool(_END.search(names[at])),
            not is_target,
            not (has_utc and _UTC.search(names[at])),
        )

    best, *others = sorted(columns, key=rank)
    rivals = [at for at in others if rank(at)[:3] == rank(best)[:3] and not _tell_one_time(body, best, at)]
    if rivals:
        body.doubts.append(
            f"{body.headings[best].name!r} is read as the {key.replace('_', ' ')}, but "
            f"{body.headings[rivals[0]].name!r} could be that too. Name the right one in "
            f"{body.options.key(key)}."
        )
    return [best, *others]


def _tell_one_time(body: Body, best: int, other: int) -> bool:
    """Whether two columns are the same, or one says that it is UTC and the other is within a zone of it."""
    if body.columns[best].equals(body.columns[other]):
        return True
    if body.headings[best].kind == "clock":
        return False
    try:
        (days, seconds, offset), (other_days, other_seconds, other_offset) = (
            read_stamps(body, at) for at in (best, other)
        )
    except InputError:
        return True
    apart_s = days - other_days + (0 if seconds is None or other_seconds is None else seconds - other_seconds)
    if offset is not None and other_offset is not None:
        return bool((apart_s == offset - other_offset).all())
    in_utc = [bool(_UTC.search(words(body.headings[at].name))) for at in (best, other)]
    is_local = "local" in words(body.headings[other].name)
    on_two_clocks = is_local or in_utc[0] != in_utc[1] or (offset is None) != (other_offset is None)
    return not apart_s.any() or (on_two_clocks and bool(abs(apart_s).max() <= 14 * HOUR_S))
