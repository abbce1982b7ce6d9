"""A way to operate: which forecast, how it is prepared, and how the plan uses it."""

from collections.abc import Iterable
from itertools import pairwise
from math import inf
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, PlainValidator, StrictInt, ValidationInfo, model_validator

from sohopy.errors import suggest
from sohopy.system.settings import Settings
from sohopy.system.time.clock import Period, parse_period, parse_time_of_day

AUTO = "auto"
RISK_CURVE = "efo"
BASELINES = ("perfect", "persistence", "climatology")
WITHOUT_FORECAST = ("recorded", "rule")
WEIGHTINGS = ("file", "equal", "gamma-mixture")
SUMMARIES = ("all", "mean", "median")
DRESSED_MEMBERS = 21
# What `auto = true` sets, where the table does not.
_AUTO_KEYS = {
    "forecast": (),
    "dressing": AUTO,
    "terminal": "history",
    "foresight": "measured",
    "steadiness": 0.03,
    "outlook": "replanned",
}


def _parse_forecast(value: object, info: ValidationInfo) -> str | tuple[str, ...]:
    if value == () and info.data.get("auto"):
        return ()
    names = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ValueError(f'{value!r} does not name forecasts once each. Write "ens", or ["ens", "det"] to pool them.')
    if len(names) > 1 and set(names) & set(WITHOUT_FORECAST):
        raise ValueError('"recorded" and "rule" are not forecasts, so they cannot be pooled. Take them off the list.')
    return names if len(names) > 1 else names[0]


def _parse_weights(value: object) -> str | dict[str, float]:
    if not isinstance(value, dict):
        if value in WEIGHTINGS:
            return str(value)
        raise ValueError(f"{value!r} is neither a weighting nor a table by group. {suggest(str(value), WEIGHTINGS)}")
    if not all(type(share) in (int, float) and 0 <= share < inf for share in value.values()) or not any(value.values()):
        raise ValueError(f"{value} are not weights. Give each group a number from 0 up, and at least one more than 0.")
    return {str(group): float(share) for group, share in value.items()}


def _parse_calibration(value: object) -> Period | Literal["past"]:
    if isinstance(value, str) and value != "past":
        raise ValueError(f'"{value}" is not a calibration period. Write "past", or [2002-03-03, 2003-08-31].')
    return "past" if value == "past" else parse_period(value)


def _parse_flood_risk(value: object) -> tuple[float, ...]:
    risks: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if not all(type(risk) in (int, float) and 0 < risk <= 1 for risk in risks):
        raise ValueError(f"{value} is not a probability above 0. Write 0.05, or one for each step: [0.01, 0.05, 0.1].")
    return tuple(map(float, risks))


def _parse_risk_curve(value: object) -> bool | tuple[float, ...]:
    if isinstance(value, bool):
        return value
    risks: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if not risks or not all(type(risk) in (int, float) and 0 <= risk <= 1 for risk in risks):
        raise ValueError(f"{value} is not a risk curve. Write true, or a probability for each step: [0, 0, 0.1, 0.3].")
    return tuple(map(float, risks))


def _parse_close(value: object) -> str:
    return f"{pd.Timestamp(0) + parse_time_of_day(value):%H:%M}"


class Strategy(Settings):
    """One `[strategies.NAME]` table."""

    auto: bool = Field(False, strict=True)
    forecast: Annotated[str | tuple[str, ...], PlainValidator(_parse_forecast)]
    pooled_issues: int = Field(1, ge=1, le=100, strict=True)
    weights: Annotated[str | dict[str, float], PlainValidator(_parse_weights)] = "file"
    members: str = Field("all", coerce_numbers_to_str=True)
    dressing: Literal["none", "best-member", "fortin", "calibrated", "auto"] = "none"
    dressed_members: int = Field(DRESSED_MEMBERS, ge=2, le=1000, strict=True)
    calibration: Annotated[Period | Literal["past"], PlainValidator(_parse_calibration)] = "past"
    tree: Literal["two-stage", "multi-stage"] = "two-stage"
    known_steps: int = Field(1, ge=1, strict=True)
    known_inflow: str = "members"
    branching: tuple[tuple[StrictInt, StrictInt], ...] = ()
    branching_tolerance: float | None = Field(None, ge=0, le=1)
    reduce_to: int | None = Field(None, ge=1, strict=True)
    keep_extremes: bool = Field(False, strict=True)
    terminal: Literal["case", "history"] = "case"
    foresight: Literal["whole", "measured"] = "whole"
    steadiness: float = Field(0.0, ge=0, le=100)
    risk_aversion: float = Field(0.0, ge=0, le=1)
    risk_tail: float = Field(0.1, gt=0, le=1)
    flood_risk: Annotated[tuple[float, ...], PlainValidator(_parse_flood_risk)] = ()
    outlook: Literal["members", "replanned"] = "members"
    risk_curve: Annotated[bool | tuple[float, ...], PlainValidator(_parse_risk_curve)] = False
    bids: Annotated[str, PlainValidator(_parse_close)] | None = None
    fixed_schedule: bool = Field(False, strict=True)
    sold: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_auto_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        # Every plan now looks past its season, but case files of earlier releases have a key for that.
        table = {key: value for key, value in table.items() if key != "look_past_season"}
        return _AUTO_KEYS | table if table.get("auto") is True else table

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if faults := self._auto_faults() + self._rule_faults() + self._tree_faults():
            raise ValueError(" ".join(faults))
        return self

    def _auto_faults(self) -> list[str]:
        if self.auto and self.forecast in WITHOUT_FORECAST:
            return [f'"{self.forecast}" makes no plan, so auto has nothing to choose. Name a forecast, or none.']
        return (
            ['dressing = "auto" is part of auto. Add auto = true.'] if self.dressing == AUTO and not self.auto else []
        )

    def _rule_faults(self) -> list[str]:
        lacking = bool(self.risk_curve) and self.forecast in WITHOUT_FORECAST
        faults = ["A risk curve needs members. Name a forecast."] if lacking else []
        if self.trades and not self.makes_plans:
            faults.append("Only a plan can make bids or deliver what is sold. Name a forecast, and give no risk_curve.")
        if self.fixed_schedule and not self.bids:
            faults.append('A fixed schedule is sold when the market closes. Add that time, as bids = "12:00".')
        return faults

    def _tree_faults(self) -> list[str]:
        tolerant = self.branching_tolerance is not None
        stages = pairwise(((self.known_steps - 1, 0), *self.branching))
        faults = {
            'A two-stage tree has no branching to set. Add tree = "multi-stage".': (
                self.tree == "two-stage" and (self.branching or tolerant)
            ),
            "Give branching or branching_tolerance, not both.": self.branching and tolerant,
            "In branching, write [steps seen, branches] pairs that both rise, from known_steps and from 1 branch.": any(
                step <= earlier or count <= fewer for (earlier, fewer), (step, count) in stages
            ),
            "keep_extremes keeps two members, so set reduce_to to 2 or more.": (
                self.keep_extremes and (self.reduce_to or 0) < 2
            ),
        }
        return [message for message, found in faults.items() if found]

    @property
    def trades(self) -> bool:
        """Whether its plans have to deliver what is sold."""
        return bool(self.bids or self.sold)

    @property
    def makes_plans(self) -> bool:
        return self.forecast not in WITHOUT_FORECAST and not self.risk_curve

    @property
    def keeps_freeboard(self) -> bool:
        """Values from history fill a small lake, so they come with room for a surprise."""
        return self.auto or self.terminal == "history"

    @property
    def pooled(self) -> tuple[str, ...]:
        """The forecasts or baselines whose members the plan uses."""
        return (self.forecast,) if isinstance(self.forecast, str) else self.forecast

    def drawing_on(self, forecasts: Iterable[str]) -> Self:
        """The same strategy, with all of a case's `forecasts` if it is `auto` and names none."""
        names = tuple(forecasts)
        return self if self.forecast else self.model_copy(update={"forecast": names[0] if len(names) == 1 else names})

    @property
    def sources(self) -> tuple["Strategy", ...]:
        """What `auto` weighs against one another: each forecast, or their pool where the strategy gives weights."""
        plain = {
            "auto": False,
            "members": "all" if self.members in SUMMARIES else self.members,
            "dressing": "none" if self.dressing == AUTO else self.dressing,
            "known_inflow": "members",
        }
        names = self.pooled if self.weights in ("file", "equal") else (self.forecast,)
        return tuple(self.model_copy(update=plain | {"forecast": name}) for name in names if name)

    @property
    def corrected(self) -> Self:
        """The same forecasts as `auto` would prepare them, with every member."""
        members = "all" if self.members in SUMMARIES else self.members
        return self.model_copy(update={"auto": True, "dressing": AUTO, "members": members, "known_inflow": "members"})

    @property
    def known_forecast(self) -> str | None:
        """The forecast that gives the inflow of the known steps, if one does."""
        return None if self.known_inflow in ("members", "mean") else self.known_inflow

    @property
    def forecasts(self) -> tuple[str, ...]:
        """Every forecast or baseline that the strategy reads."""
        return (*self.pooled, self.known_forecast) if self.known_forecast else self.pooled
