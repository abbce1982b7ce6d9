"""Climatology and a perfect forecast, run on the same footing as the strategies that they measure."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from sohopy.system.casefile.strategy import Strategy

YARDSTICKS = ("climatology", "perfect")
_ROUNDING = 1e-9  # Values that differ by a smaller share are the same.


@dataclass(frozen=True)
class Footing:
    """How a strategy ends its plans. That moves its value as much as its forecast does."""

    terminal: Literal["case", "history"] = "case"
    look_past_season: bool = True

    @classmethod
    def of(cls, strategy: Strategy) -> Self:
        """A rule values no water, so the yardsticks measure it as they come."""
        return cls(strategy.terminal, not strategy.stops_with_season) if strategy.makes_plans else cls()

    def strategy(self, yardstick: str) -> Strategy:
        """Keys at their defaults are left out, so that a run which the comparison has anyway is not made twice."""
        usual = Strategy(forecast=yardstick, terminal=self.terminal)
        if Footing.of(usual) == self:
            return usual
        return usual.model_copy(update={"look_past_season": self.look_past_season})

    def __str__(self) -> str:
        values = "water values from history" if self.terminal == "history" else "the case's water values"
        return f"{values} and plans that {'look past' if self.look_past_season else 'stop with'} the season"


@dataclass(frozen=True)
class Yardsticks:
    """What the two yardsticks earn on the footing of `strategies`. A value is None where the data allow no run."""

    footing: Footing
    strategies: tuple[str, ...]
    climatology: float | None
    perfect: float | None

    def relative(self, value: float) -> float | None:
        return relative_value(value, self.climatology, self.perfect)

    def as_dict(self) -> dict[str, Any]:
        values = {"climatology": self.climatology, "perfect": self.perfect}
        return {**asdict(self.footing), "strategies": list(self.strategies), **values}


def relative_value(value: float, climatology: float | None, perfect: float | None) -> float | None:
    """It is 0 for climatology and 1 for a perfect forecast, or None if one is missing or they earn the same."""
    if climatology is None or perfect is None or same(climatology, perfect):
        return None
    return (value - climatology) / (perfect - climatology)


def same(first: float, second: float) -> bool:
    return abs(first - second) <= _ROUNDING * max(abs(first), abs(second), 1.0)
