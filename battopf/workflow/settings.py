"""config/config.yaml, checked before any job is planned."""

from typing import Annotated, Any

from pydantic import Field, ValidationError

from battopf.errors import InputError
from battopf.study.fields import Name, Record
from battopf.study.messages import suggestion

Count = Annotated[int, Field(ge=1, le=10_000)]


class Settings(Record):
    studies: tuple[Name, ...]
    validate_threads: Count
    backtest_batches: Count
    backtest_days: Count | None
    sizing_days: Count
    sizing_threads: Count

    @property
    def batch_names(self) -> list[str]:
        """Each says which share of how many days its job takes, so that other settings give other jobs."""
        count = min(self.backtest_batches, self.backtest_days or self.backtest_batches)
        return [f"{number}-of-{count}-{self.backtest_days or 'all'}" for number in range(1, count + 1)]


def parse_batch_name(name: str) -> tuple[int, int, int | None]:
    """The batch's number from 1, the count of batches, and the most days that they plan between them."""
    number, _, count, days = name.split("-")
    return int(number), int(count), None if days == "all" else int(days)


def read_settings(config: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(config)
    except ValidationError as error:
        finding = error.errors()[0]
        key = str(finding["loc"][0])
        unknown = finding["type"] == "extra_forbidden"
        problem = (
            f"unknown key. {suggestion(key, Settings.model_fields)}" if unknown else f"{finding['msg']}."
        )
        raise InputError(f"config/config.yaml or --config: {key}: {problem}") from None
