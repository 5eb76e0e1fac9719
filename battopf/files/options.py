"""What a study may say about a table, where the file alone leaves doubt."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from battopf.errors import InputError


@dataclass(frozen=True)
class Options:
    path: Path
    section: str = ""
    """The study's section that holds these keys, for messages."""
    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    date_order: str | None = None
    timezone: str | None = None
    stamps: str | None = None
    step_minutes: float | None = None
    first_time: datetime | None = None
    time_column: str | None = None
    issue_column: str | None = None
    site_column: tuple[str, ...] = ()

    def key(self, name: str) -> str:
        return f"{self.section}{' ' if self.section.startswith('--') else '.'}{name}"

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {problem}")
