"""The table of a forecast that is made from another."""

from typing import Annotated, Any

import pandas as pd
from pydantic import Field, PlainValidator, model_validator

from sohopy.system.casefile.sources import ForecastSource
from sohopy.system.settings import Settings
from sohopy.system.time.clock import longest, parse_length

Factor = Annotated[float, Field(ge=0, le=100, strict=True)]


def _parse_earlier(value: object) -> pd.Timedelta:
    if str(value) in ("0", "0d", "0h"):
        return pd.Timedelta(0)
    if (length := parse_length(value)) is None:
        raise ValueError(f'"{value}" is not a length of time up to a year. Write "2d" or "6h".')
    return longest(length)


class MadeForecast(Settings):
    """A `[forecasts.NAME]` table with `like`. docs/worth.md explains each key."""

    like: str
    error: Factor = 1.0
    bias: Factor = 1.0
    spread: Factor = 1.0
    earlier: Annotated[pd.Timedelta, PlainValidator(_parse_earlier)] = pd.Timedelta(0)
    extend: bool = Field(False, strict=True)
    seed: int = Field(0, ge=0, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _reads_no_file(cls, table: dict[str, Any]) -> dict[str, Any]:
        if key := next((key for key in ForecastSource.model_fields if key in table and key != "synthetic"), None):
            own = next(key for key in cls.model_fields if key in table)
            found = f'"{key}" is for a forecast that is read, and "{own}" for one that is made from another'
            raise ValueError(f'{found}. Give each its own table, the second with like = "NAME".')
        return {key: value for key, value in table.items() if key != "synthetic"}

    @property
    def file(self) -> str:
        """What a message says where it would name a forecast's file."""
        return f'made from "{self.like}"'

    @property
    def changes_skill(self) -> bool:
        return (self.error, self.bias, self.spread) != (1, 1, 1) or bool(self.earlier)


def _parse_forecast(table: object) -> ForecastSource | MadeForecast:
    made = isinstance(table, dict) and not table.keys().isdisjoint(MadeForecast.model_fields)
    return MadeForecast.model_validate(table) if made else ForecastSource.model_validate(table)


ForecastTable = Annotated[ForecastSource | MadeForecast, PlainValidator(_parse_forecast)]
