"""A strategy in two parts: the forecast that it plans on, and its footing, which is its way of operating."""

from dataclasses import dataclass
from typing import Any, Self

from sohopy.system.casefile.strategy import WITHOUT_FORECAST, Strategy

YARDSTICKS = ("climatology", "perfect")
# The keys that say which flows a plan is shown. Every other key, a new one too, is part of the footing.
_FORECAST_KEYS = (
    *("auto", "forecast", "pooled_issues", "weights", "members"),
    *("dressing", "dressed_members", "calibration", "known_inflow"),
)
_CHANGES_NO_ORDER = ("outlook",)


@dataclass(frozen=True)
class Footing:
    """A way of operating, as the `keys` that differ from their defaults. It can count for more than a forecast."""

    keys: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, strategy: Strategy) -> Self:
        if strategy.forecast in WITHOUT_FORECAST:
            return cls((("forecast", strategy.forecast),))
        own = dict(strategy)
        operating = (key for key in own if key not in _FORECAST_KEYS + _CHANGES_NO_ORDER)
        return cls(tuple((key, own[key]) for key in operating if own[key] != Strategy.model_fields[key].default))

    @property
    def takes_forecast(self) -> bool:
        return "forecast" not in dict(self.keys)

    @property
    def scheduled(self) -> Self | None:
        """The same with a fixed schedule in place of bid curves, if it has those."""
        strategy = self.on("perfect")
        has_curves = strategy.bids and not strategy.fixed_schedule
        return self.of(strategy.model_copy(update={"fixed_schedule": True})) if has_curves else None

    def on(self, forecast: Strategy | str) -> Strategy:
        """Operate in this way on the forecast of that name, or on that of another strategy."""
        if isinstance(forecast, Strategy) and Footing.of(forecast) == self:
            return forecast
        given = {"forecast": forecast} if isinstance(forecast, str) else forecast_keys(forecast)
        return Strategy(forecast="perfect").model_copy(update=given | dict(self.keys))


def forecast_keys(strategy: Strategy) -> dict[str, Any]:
    return {key: value for key, value in strategy if key in _FORECAST_KEYS}


def main_footing(strategies: list[Strategy]) -> Footing:
    """Choose the footing on which most forecasts stand. Among equals it is the usual one, or else the first."""
    footings = [Footing.of(each) for each in strategies if each.forecast not in YARDSTICKS + WITHOUT_FORECAST]
    return max([Footing(), *footings], key=footings.count)
