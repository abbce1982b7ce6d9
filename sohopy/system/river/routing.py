"""Muskingum routing as the case file gives it, and as it is cut to fit the time step."""

import math
import re
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator

from sohopy.system.settings import Settings
from sohopy.system.time.clock import HOUR, step_label

_MOST_PARTS = 50
_MOST_TICKS = 1000
_ROUNDING = 1e-9
# The tail ends when a reach has this share of one step's change in flow left in it. The last step takes that too.
_LEFT_OVER = 0.01
_TIME = re.compile(r"\s*(\d{1,5}(?:\.\d+)?)\s*(d|h|min)\s*")
_MINUTES = {"d": 1440, "h": 60, "min": 1}


def _parse_travel_time(value: Any) -> pd.Timedelta:
    match = _TIME.fullmatch(str(value).lower())
    if not match or not float(match[1]):
        raise ValueError(f'{value!r} is not a time above zero with its unit. Write "1.5d", "18h" or "90min".')
    return pd.Timedelta(minutes=float(match[1]) * _MINUTES[match[2]])


@dataclass(frozen=True)
class Routing:
    """`parts` equal reaches in a row. Each stores k x (x inflow + (1 - x) outflow), with `k` in ticks."""

    parts: int
    k: float
    x: float

    def steps_to_drain(self, ticks_per_step: int) -> int:
        """How many steps it takes until a change in the inflow has all but passed through."""
        # A part passes a share of its water at once. The rest waits for a geometric time, so that the mean is k.
        leaves = min(1 / (self.k * (1 - self.x) + 0.5), 1.0)
        ticks = np.arange(math.ceil(self.k * (2 * self.parts + 20)) + self.parts)
        one = np.append(1 - self.k * leaves, self.k * leaves**2 * (1 - leaves) ** ticks)
        arrived = np.cumsum(reduce(lambda wave, _: np.convolve(wave, one)[: len(one)], range(1, self.parts), one))
        still_held = self.parts * self.k - np.cumsum(1 - arrived)
        return int(np.argmax(still_held <= _LEFT_OVER * ticks_per_step)) // ticks_per_step + 1


class Muskingum(Settings):
    """`k` is the time that a flood wave takes. `x` runs from 0, for the most flattening, to 0.5, for none."""

    k: Annotated[pd.Timedelta, PlainValidator(_parse_travel_time)]
    x: float = Field(ge=0, le=0.5, strict=True)

    def __str__(self) -> str:
        return f"k = {self.k / HOUR:g}h, x = {self.x:g}"

    def routing(self, tick: pd.Timedelta) -> Routing:
        """Cut the reach into the fewest parts for which 2 k x <= tick, so that no rise makes the outflow dip."""
        k = self.k / tick
        parts = max(math.ceil(2 * k * self.x - _ROUNDING), 1)
        return Routing(parts, k / parts, self.x)

    def fault(self, tick: pd.Timedelta) -> str | None:
        """Say why the reach cannot be routed at that tick without negative flows, if it cannot."""
        routing, k, step = self.routing(tick), self.k / tick, step_label(tick)
        if k > _MOST_TICKS or routing.parts > _MOST_PARTS:
            return f"k is too long for steps of {step}. Put most of the travel time in `delay`, or use longer steps."
        if 2 * routing.k * (1 - self.x) >= 1 - _ROUNDING:
            return None
        found = f"this k and x would give negative flows at steps of {step}"
        if k < 0.5:
            return f"{found}. Give so short a travel time as `delay` instead, or use shorter steps."
        most = min(1 - 1 / (2 * k), 1 / (2 * k))
        return f"{found}. Lower x to {math.floor(1000 * most) / 1000:g} or less, or use shorter steps."
