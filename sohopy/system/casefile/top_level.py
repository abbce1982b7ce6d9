"""The top level of a case file."""

from typing import Literal

from pydantic import Field

from sohopy.system.casefile.catchments import Catchments, WeatherTable
from sohopy.system.casefile.made import ForecastTable, MadeForecast
from sohopy.system.casefile.penalties import GivenPenalties
from sohopy.system.casefile.sources import ObservedSource
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.casefile.thresholds import AlertRule, VerifySettings
from sohopy.system.river.elements import Element, Plant, Point, Price, Pump, Reservoir
from sohopy.system.river.named_limits import NamedLimit
from sohopy.system.river.tables import Table
from sohopy.system.settings import Settings
from sohopy.system.time.clock import Clock

MAX_ELEMENTS = 1000
ELEMENT_TABLES = ("reservoirs", "plants", "points", "pumps")
_LIMITED = ("reservoirs", "points", "limits")


class Solver(Settings):
    """The `[solver]` table."""

    time_limit: float = Field(600.0, gt=0)
    explained_lakes: int | None = Field(None, ge=0)


class CaseFile(Settings):
    format: Literal[1]
    name: str | None = None
    note: str | None = None
    price: Price = Field(1.0, validate_default=True)
    currency: str | None = Field(None, min_length=1, max_length=12)
    time: Clock
    reservoirs: dict[str, Reservoir] = Field({})
    plants: dict[str, Plant] = Field({})
    points: dict[str, Point] = Field({})
    pumps: dict[str, Pump] = Field({})
    limits: dict[str, NamedLimit] = Field({})
    penalties: GivenPenalties = Field(default_factory=GivenPenalties)
    solver: Solver = Field(default_factory=Solver)
    observed: tuple[ObservedSource, ...] = ()
    forecasts: dict[str, ForecastTable] = Field({})
    strategies: dict[str, Strategy] = Field({})
    verify: VerifySettings = Field(default_factory=VerifySettings)
    alerts: AlertRule = Field(default_factory=AlertRule)
    catchments: Catchments = Field({}, max_length=MAX_ELEMENTS)
    weather: WeatherTable | None = None

    @property
    def elements(self) -> dict[str, Element]:
        return {**self.reservoirs, **self.plants, **self.points, **self.pumps}

    @property
    def tables(self) -> dict[str, Table]:
        """Each bound that is a table, by its place."""
        owners = {f"{kind}.{name}": each for kind in _LIMITED for name, each in getattr(self, kind).items()}
        return {f"{at}.{key}": value for at, each in owners.items() for key, value in each if isinstance(value, Table)}

    @property
    def money(self) -> str:
        """The unit of every value. While all prices are 1, as by default, that is the MWh."""
        prices = (getattr(each, "price", None) for each in (self, *self.elements.values()))
        sources = (price.source for price in prices if price)
        in_mwh = all(not isinstance(source, str) and set(source.values) == {1} for source in sources)
        return self.currency or ("MWh" if in_mwh else "money units")

    @property
    def display_names(self) -> dict[str, str]:
        return {name: element.display_name for name, element in self.elements.items() if element.display_name}

    @property
    def made_forecasts(self) -> dict[str, MadeForecast]:
        return {name: table for name, table in self.forecasts.items() if isinstance(table, MadeForecast)}

    def lineage(self, forecast: str) -> list[str]:
        """The forecast, the one that it is like, and so on, up to one that is not made or that comes a second time."""
        names = [forecast]
        while names[-1] in self.made_forecasts and names[-1] not in names[:-1]:
            names.append(self.made_forecasts[names[-1]].like)
        return names

    def place_of(self, element: str) -> str:
        """The element's table, as in "reservoirs.lake"."""
        table = next((table for table in ELEMENT_TABLES if element in getattr(self, table)), "points")
        return f"{table}.{element}"
