"""A season's energy accounts, as in Table 3 and equation 8 of Boucher et al. (2012)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from sohopy.sentences import sentence
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.trace import Trace
from sohopy.simulation.works.market import imbalance, imbalance_cost
from sohopy.simulation.works.reaches import arriving
from sohopy.simulation.worth import Replay
from sohopy.studies.seasons.hindsight import Hindsight
from sohopy.studies.seasons.reversals import reversals
from sohopy.system.arrays import Flags, Floats, shifted_in
from sohopy.system.river.limits import Limit, in_words
from sohopy.system.river.sales import Sales
from sohopy.system.time.clock import time_label


@dataclass(frozen=True)
class Accounts:
    """`value` is `revenue` - `pumping_cost` - `start_costs` - `penalties` + `water_value_change`.

    The last takes in the water still travelling. `reversals` counts how often a lake's release turned round.
    `imbalance_gwh` is what was delivered short of the sales or beyond them, and its cost is among the `penalties`.
    """

    steps: int
    production_gwh: float
    spillage_gwh: float
    storage_gwh: float
    mean_turbine_flow_m3s: float
    flood_volume_hm3: float
    flood_days: int
    overflow_hm3: float
    shortage_hm3: float
    revenue: float
    penalties: float
    water_value_change: float
    value: float
    pumping_gwh: float = 0.0
    pumping_cost: float = 0.0
    start_costs: float = 0.0
    reversals: int = 0
    imbalance_gwh: float = 0.0
    imbalance_cost: float = 0.0

    @property
    def production_ratio(self) -> float | None:
        """Production / (production + spillage + storage), or None unless that sum is positive."""
        ratio = float(production_ratio(*np.array([[self.production_gwh], [self.spillage_gwh], [self.storage_gwh]]))[0])
        return None if np.isnan(ratio) else ratio

    def as_dict(self) -> dict[str, Any]:
        return {**asdict(self), "production_ratio": self.production_ratio}

    @staticmethod
    def total(parts: Sequence["Accounts"]) -> "Accounts":
        names = (field.name for field in fields(Accounts))
        sums: dict[str, Any] = {name: sum(getattr(part, name) for part in parts) for name in names}
        flow = sum(part.mean_turbine_flow_m3s * part.steps for part in parts) / sums["steps"]
        return Accounts(**{**sums, "mean_turbine_flow_m3s": flow})


def production_ratio(production: Floats, spillage: Floats, storage: Floats) -> Floats:
    available = production + spillage + storage
    positive = available > 1e-9 * (production + spillage + np.abs(storage))
    return np.divide(production, available, out=np.full_like(available, np.nan), where=positive)


def settle(season: Hindsight, run: Replay) -> tuple[Accounts, pd.DataFrame]:
    """Work out the season's accounts, and its table of steps."""
    river, steps, trace = season.instance.river, len(season.times), run.trace
    energies = (*(trace[name][0, :, :steps].sum(axis=0) for name in ("energy", "spillage")), _stored_energy(trace))
    production, spillage, storage = (float(energy.sum()) / 1000 for energy in energies)
    floods = sum((run.breaches[limit][0, :steps] for limit in river.flood_limits.values()), np.zeros(steps))
    short = (amounts[0, :steps] for limit, amounts in run.breaches.items() if _is_shortage(limit))
    after_the_end = float((run.revenue - run.penalties)[0, steps:].sum() + run.water_left[0])
    accounts = Accounts(
        steps=steps,
        production_gwh=production,
        spillage_gwh=spillage,
        storage_gwh=storage,
        mean_turbine_flow_m3s=float(
            np.average(trace["turbined"][0, :, :steps].sum(axis=0), weights=season.instance.grid.sizes[:steps])
        ),
        flood_volume_hm3=_volume(trace, floods),
        flood_days=_days(season, floods > TRICKLE),
        overflow_hm3=_volume(trace, trace["overflow"][0, :, :steps].sum(axis=0)),
        shortage_hm3=_volume(trace, sum(short, np.zeros(steps))),
        revenue=float(trace["revenue"][0, :, :steps].sum()),
        pumping_gwh=float(trace["bought"][0, :, :steps].sum()) / 1000,
        pumping_cost=float(trace["pumping_cost"][0, :, :steps].sum()),
        start_costs=float(trace["start_costs"][0, :, :steps].sum()),
        reversals=reversals(trace, steps),
        penalties=round(float(run.penalties[0, :steps].sum()), 6),
        water_value_change=after_the_end - season.opening_worth,
        value=float(run.worth[0]) - season.opening_worth,
    )
    columns = {name: values[0, :steps] for name, values in run.columns().items()}
    columns["production_ratio"] = production_ratio(*energies)
    if trace.situation.river.sells:
        sold, missed = Sales.of(trace.situation.conditions).most[:steps], imbalance(trace)[0, :steps]
        columns |= {"sold_mw": np.where(np.isfinite(sold), sold, np.nan), "imbalance_mw": missed}
        energy = float(np.abs(missed) @ trace.situation.grid.hours[:steps]) / 1000
        accounts = replace(accounts, imbalance_gwh=energy, imbalance_cost=float(np.sum(imbalance_cost(trace))))
    return accounts, pd.DataFrame(columns, index=season.times.rename("time"))


def _is_shortage(limit: Limit) -> bool:
    """The case's own `[limits]` are priced as shortages, but need not be flows that were missed."""
    return limit.type.kind == "shortage" and not limit.type.named


def tail_warnings(season: Hindsight, run: Replay) -> list[str]:
    """A limit that is broken after the last step lowers the value, but shows in none of the season's own figures."""
    return [
        f"The water still on its way after {time_label(season.times[-1])} would break the "
        f"{in_words(limit.type.label)} at {limit.element} "
        + sentence("by {:hm3} if the last inflows held. That is charged to the change in the water's value.", volume)
        for limit, amounts in run.breaches.items()
        if limit.type.has_rows and not limit.is_stage and (volume := _tail_volume(run.trace, limit, amounts[0]))
    ]


def _days(season: Hindsight, chosen: Flags) -> int:
    """Count the days that the chosen steps touch."""
    clock, sizes = season.instance.river.clock, season.instance.grid.sizes[: len(chosen)]
    return (clock.ticks_from(season.times[0], sum(sizes))[chosen.repeat(sizes)] - clock.offset).normalize().nunique()


def _tail_volume(trace: Trace, limit: Limit, amounts: Floats) -> float:
    water = np.where(amounts > TRICKLE, amounts, 0.0) * limit.water(trace.situation.grid)
    return float(water[trace.situation.steps :].sum())


def _volume(trace: Trace, flows: Floats) -> float:
    """The hm3 of the flows in the first steps."""
    return float(np.where(flows > TRICKLE, flows, 0.0) @ trace.situation.grid.volumes[: len(flows)])


def _stored_energy(trace: Trace) -> Floats:
    """MWh that each step adds to the water stored or travelling."""
    situation, river, storage = trace.situation, trace.situation.river, trace["storage"]
    worth = river.energy_equivalents
    gained = np.array(list(worth.values())) @ (storage - shifted_in(situation.state.storage, storage))[0]
    for reach in river.reaches:
        on_the_way = trace[reach.carries][0, river.rows[reach.source]] - arriving(trace, reach)[0]
        gained += on_the_way * situation.grid.volumes * worth[reach.target]
    return np.asarray(gained[: situation.steps])
