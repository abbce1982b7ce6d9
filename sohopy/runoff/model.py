"""One catchment's model: CemaNeige feeding GR4J."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from sohopy.runoff.gr4j import Fluxes, Stores, opening_stores, run_gr4j
from sohopy.runoff.snow import Pack, band_weather, run_snow
from sohopy.system.arrays import Floats
from sohopy.system.casefile.catchments import Parameters

WARM_UP_DAYS = 365
FITTED = ("x1", "x2", "x3", "x4", "inertia", "melt_rate")
_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class CatchmentState:
    """All the water in a catchment at the start of a day."""

    pack: Pack
    stores: Stores


@dataclass(frozen=True, eq=False)
class Terrain:
    """Each snow band's height above the catchment's weather in m, and the lapse rate in degrees per m."""

    heights: Floats
    lapse_rate: float

    def yearly_snowfall(self, weather: Floats) -> float:
        """Average the snowfall over whole years, since a part of one would count a winter too many or too few."""
        precipitation, temperature, _ = weather[:, : round((weather.shape[1] + 1) // _YEAR * _YEAR)]
        return float(band_weather(precipitation, temperature, self.heights, self.lapse_rate).snow.mean() * _YEAR)


@dataclass(frozen=True, eq=False)
class Model:
    """GR4J below CemaNeige.

    `fitted[name, 1, set]` holds FITTED for one or many parameter sets.

    Weather is `[variable, day, issue, member]`. Its last axis broadcasts with the sets.
    """

    terrain: Terrain
    snowfall: float
    fitted: Floats

    @classmethod
    def of(cls, parameters: Parameters, terrain: Terrain) -> Self:
        return cls(terrain, parameters.snowfall, np.array([[[getattr(parameters, name)]] for name in FITTED]))

    def opening_state(self) -> CatchmentState:
        x1, _, x3, x4, _, _ = self.fitted
        bare = np.zeros((len(self.terrain.heights), *x1.shape))
        return CatchmentState(Pack(bare, bare), opening_stores(x1, x3, x4))

    def run(self, weather: Floats, state: CatchmentState) -> tuple[Fluxes, CatchmentState]:
        """Run the model, and return the fluxes `[day, issue, member]` and the state after the last day."""
        precipitation, temperature, demand = weather
        x1, x2, x3, x4, inertia, melt_rate = self.fitted
        bands = band_weather(precipitation, temperature, self.terrain.heights, self.terrain.lapse_rate)
        water, pack = run_snow(bands, state.pack, inertia, melt_rate, self.snowfall)
        fluxes, stores = run_gr4j(water, demand, state.stores, x1, x2, x3, x4)
        return fluxes, CatchmentState(pack, stores)

    def run_through(self, record: Floats, stops: Sequence[int]) -> tuple[Floats, CatchmentState]:
        """Run once through `record[variable, day]`, and return the flows and the states as the days `stops` begin.

        The states lie along the issue axis. `stops` must not fall.
        """
        flows, states, state = [], [], self.opening_state()
        for part in np.split(record[..., np.newaxis, np.newaxis], stops, axis=1):
            if part.size:
                fluxes, state = self.run(part, state)
                flows.append(fluxes.flow.ravel())
            states.append(state)
        return np.concatenate(flows), _side_by_side(states[:-1])


def _side_by_side(states: Sequence[CatchmentState]) -> CatchmentState:
    pack, stores = (
        [np.concatenate(arrays, axis=-2) for arrays in zip(*parts, strict=True)]
        for parts in zip(*map(astuple, states), strict=True)
    )
    return CatchmentState(Pack(*pack), Stores(*stores))
