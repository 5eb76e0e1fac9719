"""Python's values as a study file would hold them, so that they meet the same readers and messages."""

import re
import shutil
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from battopf.errors import InputError
from battopf.files.store import write_text
from battopf.study.origin import Key, Origin, dotted
from battopf.study.yaml_file import MAX_DEPTH

_PREFIX = "battopf-frames-"
_FRAME_PLACE = re.compile(rf"(?:{_PREFIX}\w+[/\\]\d+[/\\])(\S*[^\s,:.])(?:, line (\d+))?")
_RECORD_TABLES = ("farms", "batteries")


class Frames:
    """A study's DataFrames as files, which last as long as a study refers to them."""

    def __init__(self) -> None:
        self.folder = Path(mkdtemp(prefix=_PREFIX))
        self._count = 0
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def store(self, frame: pd.DataFrame, key: Key) -> str:
        """The file is named after its key, which is then what notes and the report show."""
        self._count += 1
        path = self.folder / str(self._count) / re.sub(r"[^\w.-]", "_", dotted(key))[:100]
        write_text(
            path, _with_index_as_column(frame, key).map(_cell).to_csv(index=False, lineterminator="\n")
        )
        return str(path)


def as_written(value: Any, key: Key, origin: Origin) -> Any:
    """Mappings, lists and text, as the YAML reader gives them. Each DataFrame becomes a path."""
    if len(key) > MAX_DEPTH:
        raise origin.error(key[:3], f"nests deeper than {MAX_DEPTH} levels, or in a loop. Use fewer.")
    if isinstance(value, pd.Series):
        value = _series(value, key)
    if isinstance(value, pd.DataFrame):
        return _stored(value, key, origin)
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        written = {str(name): as_written(item, (*key, str(name)), origin) for name, item in value.items()}
        if len(written) < len(value):
            raise origin.error(key, "has one key both as a number and as text. Keep one.")
        return written
    if isinstance(value, list | tuple | range | pd.Index) or np.ndim(value):
        return [as_written(item, (*key, at), origin) for at, item in enumerate(value)]
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return None if value is None else fspath(value) if isinstance(value, PathLike) else str(value).strip()


def _stored(frame: pd.DataFrame, key: Key, origin: Origin) -> str:
    if frame.columns.nlevels > 1:
        raise origin.error(key, "the DataFrame has several levels of columns. Give each column one name.")
    if not origin.kept:
        origin.kept.append(Frames())
    return str(origin.kept[-1].store(frame, key))


def _series(series: pd.Series, key: Key) -> Any:
    """A history, or values by name or by the number of an element, or else values by period."""
    name = str(key[-1]) if key else ""
    if "history" in key and {"actual", "forecast"} & set(key):
        return series.to_frame(series.name or "site")
    by_number = len(key) == 2 and (key[0] in ("generators", "grid") or name.startswith("by_"))
    by_number = (by_number and name != "spinning_mw") or name == "start_cost"
    by_name = len(series) and all(isinstance(label, str) for label in series.index)
    if (by_number or by_name) and series.index.is_unique:
        return series.to_dict()
    return series.tolist()


def _with_index_as_column(frame: pd.DataFrame, key: Key) -> pd.DataFrame:
    """An index counts if it has a name or holds other things than row numbers."""
    index = frame.index
    if key[-1] == "commitment" and "generator" not in frame.columns:
        return frame.rename_axis("generator").reset_index()
    if key == ("actual",) and _is_numbered_by_its_index(frame):
        frame, index = frame.rename_axis("period"), index.rename("period")
    if isinstance(index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        if index.nlevels == 1 and index.name is None:
            frame = frame.rename_axis("name" if key[-1] in _RECORD_TABLES else "time")
        return frame.reset_index(drop=set(frame.index.names) <= set(frame.columns), allow_duplicates=True)
    if all(str(name).isdecimal() for name in frame.columns):  # such a header alone would pass for values
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="period")).reset_index()
    return frame


def _is_numbered_by_its_index(frame: pd.DataFrame) -> bool:
    """So that rows picked from a longer table do not pass for its first periods."""
    index, has_times = frame.index, any(re.match("(?i)period|hour", str(name)) for name in frame.columns)
    is_plain = pd.api.types.is_integer_dtype(index) and index.name is None and not has_times
    return (
        is_plain
        and frame.shape == frame.select_dtypes("number").shape
        and list(index) != [*range(len(index))]
    )


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{'; '.join(map(str, value))}]"
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {item}" for key, item in value.items())
    return value


@contextmanager
def frames_named(origin: Origin) -> Iterator[None]:
    """Let errors speak of DataFrames and their rows, and not of the files that stand for them."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for frames in origin.kept:
            message = message.replace(str(frames.folder), frames.folder.name)
        message = _FRAME_PLACE.sub(_frame_place, message)
        if () in origin.places:  # it has no file
            message = message.replace("relative to the study file", "relative to the current folder")
        raise InputError(message) from None


def _frame_place(match: re.Match[str]) -> str:
    row = "" if not match[2] else ", header" if match[2] == "1" else f", iloc[{int(match[2]) - 2}]"
    return f"the DataFrame for {match[1]}{row}"
