"""The tables of a case file that `sohopy forecast` reads: the catchments and their weather."""

import json
import math
import re
from statistics import median
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from sohopy.errors import suggest
from sohopy.system.casefile.sources import DateOrder, Labels
from sohopy.system.settings import Settings
from sohopy.system.time.clock import Dates, Period, parse_period, time_label
from sohopy.system.units import to_inside

ESP = "esp"  # Extended streamflow prediction: earlier years' weather as the members.
Height = Annotated[float, Field(ge=-500, le=9000, strict=True)]


class Parameters(Settings):
    """A calibrated catchment, as `sohopy forecast` writes it."""

    x1: float = Field(gt=0, strict=True, description="GR4J's production store, mm.")
    x2: float = Field(strict=True, description="GR4J's exchange with groundwater, mm a day.")
    x3: float = Field(gt=0, strict=True, description="GR4J's routing store, mm.")
    x4: float = Field(ge=0.5, le=50, strict=True, description="GR4J's unit hydrograph base, days.")
    inertia: float = Field(ge=0, le=1, strict=True, description="CemaNeige's weight of yesterday's thermal state.")
    melt_rate: float = Field(ge=0, strict=True, description="CemaNeige's melt, mm a degree and day.")
    snowfall: float = Field(ge=0, strict=True, description="A mean year's snowfall, mm.")
    memory: float = Field(ge=0, le=1, strict=True, description="The share of a day's flow error left on the next day.")
    fitted_on: Dates | None = Field(None, description="The calibration period. No forecast is issued before its end.")

    def plain(self) -> dict[str, Any]:
        """The keys and values, as a case file has them."""
        values = {key: value for key, value in self if key != "fitted_on"}
        return values | ({"fitted_on": [self.fitted_on.first, self.fitted_on.last]} if self.fitted_on else {})

    def as_toml(self, catchment: str) -> str:
        name = catchment if re.fullmatch(r"[\w-]+", catchment, re.ASCII) else json.dumps(catchment, ensure_ascii=False)
        lines = [f"[catchments.{name}.parameters]"]
        for key, value in self.plain().items():
            lines.append(f"{key} = [{', '.join(map(time_label, value))}]" if key == "fitted_on" else f"{key} = {value}")
        return "\n".join(lines)


class Catchment(Settings):
    """One `[catchments.NAME]` table. NAME is the inflow site that it feeds."""

    area: Annotated[float, BeforeValidator(lambda value: to_inside(value, "km2"))] = Field(gt=0, description="km2.")
    like: str | None = Field(None, description="Another catchment, whose forecast is scaled to this one by area.")
    latitude: float | None = Field(None, ge=-90, le=90, strict=True, description="Of its centre, degrees north.")
    longitude: float | None = Field(None, ge=-180, le=360, strict=True, description="Of its centre, degrees east.")
    elevation: Height | None = Field(None, description="The height of its weather, m. Default: the median of `bands`.")
    bands: tuple[Height, ...] = Field((), max_length=20, description="The heights of snow bands of equal area, m.")
    calibration: Dates | None = Field(None, description="Default: three quarters of the flows before the first issue.")
    validation: Dates | None = Field(None, description="The held-out period. Default: all after the calibration.")
    update: bool = Field(True, description="Whether to correct each issue by the latest observed flow.")
    parameters: Parameters | None = Field(None, description="Without them, the catchment is calibrated on each run.")

    @model_validator(mode="after")
    def _like_stands_alone(self) -> Self:
        if self.like and (unused := sorted(self.model_fields_set - {"area", "like"})):
            raise ValueError(f"a catchment with `like` takes only `area`. Remove {', '.join(unused)}, or `like`.")
        return self

    @property
    def height(self) -> float:
        """The elevation that the catchment's weather stands for, NaN if it is not known."""
        if self.elevation is not None:
            return self.elevation
        return median(self.bands) if self.bands else math.nan


def _donors_are_modelled(catchments: dict[str, Catchment]) -> dict[str, Catchment]:
    modelled = [name for name, catchment in catchments.items() if not catchment.like]
    faults = [
        f'"{name}" is like "{catchment.like}", which has no model of its own. {suggest(catchment.like, modelled)}'
        for name, catchment in catchments.items()
        if catchment.like and catchment.like not in modelled
    ]
    if faults:
        raise ValueError(" ".join(faults))
    return catchments


Catchments = Annotated[dict[str, Catchment], AfterValidator(_donors_are_modelled)]


def _parse_ratio(value: Any) -> float | Period:
    if isinstance(value, list | tuple | Period):
        return parse_period(value)
    if (ratio := to_inside(value, "")) <= 0:
        raise ValueError(f"{ratio:g} is not above zero. Give a factor, or the [first, last] days to fit one on.")
    return ratio


class WeatherSource(Settings):
    file: str = Field(description="A CSV or NetCDF file of daily weather, or a glob.")
    rename: dict[str, str] = Field({}, description="Names of columns, variables and sites: { in_file = in_case }.")
    stamp: Literal["start", "end"] = Field("start", description="Where in its day a value is stamped.")
    date_order: DateOrder | None = Field(None, description="For dates such as 01/02/2024.")
    decimal: Literal[".", ","] | None = Field(None, description="For numbers such as 1,234.")
    encoding: str | None = Field(None, description="The code page of a text file.")
    missing: Labels = Field((), description="More marks that stand for no value.")
    synthetic: bool = Field(False, description="Marks the data, and every result made from them, as made up.")


class WeatherForecastSource(WeatherSource):
    """One `[weather.forecasts.NAME]` table."""

    precipitation_ratio: Annotated[float | Period, PlainValidator(_parse_ratio)] = Field(
        1.0, description="A factor on the precipitation, or the [first, last] days to fit one on for each catchment."
    )


class WeatherTable(WeatherSource):
    """The `[weather]` table: the observed weather, its forecasts, and how both reach the catchments."""

    lapse_rate: float = Field(-0.0065, ge=-0.02, le=0.02, strict=True, description="Degrees Celsius per m of height.")
    neighbours: int = Field(4, ge=1, strict=True, description="How many stations or grid points a catchment draws on.")
    forecasts: dict[str, WeatherForecastSource] = Field({}, description="Weather ensembles, by name.")

    @model_validator(mode="after")
    def _esp_is_kept(self) -> Self:
        if ESP in self.forecasts:
            raise ValueError(f'"{ESP}" stands for earlier years\' weather. Give the forecast another name.')
        return self
