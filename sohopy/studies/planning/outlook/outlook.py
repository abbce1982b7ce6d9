"""What a plan foresees: quantiles of each quantity, and the chances of spill and flood."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from sohopy.forecasts.forecaster import Forecaster
from sohopy.forecasts.futures import futures_of
from sohopy.optimizer.instance import Instance
from sohopy.series import Ensemble
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.worth import Replay
from sohopy.studies.planning.outlook.replanning import replanned
from sohopy.studies.planning.planner import Planner
from sohopy.system.arrays import Flags, weighted_quantiles
from sohopy.system.river.limits import Limit
from sohopy.system.river.state import local_inflows
from sohopy.valuation.ending import curves_along

QUANTILES = {"min": 0.0, "q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95, "max": 1.0}


@dataclass(frozen=True, eq=False)
class Foresight:
    """What the outlooks of one planner rest on. With no `forecaster` they are the members' own plans."""

    forecaster: Forecaster | None

    @classmethod
    def of(cls, planner: Planner) -> Self:
        """A perfect forecast, and a river with no inflow, have no errors to allow for."""
        case, strategy = planner.case, planner.strategy
        if strategy.outlook == "members" or strategy.pooled == ("perfect",) or not case.river.sites:
            return cls(None)
        return cls(planner.corrected())

    @property
    def basis(self) -> str:
        return "replanned" if self.forecaster else "members"

    def run(self, members: Replay, ensemble: Ensemble) -> Replay:
        """The run from which the outlook is read, for a plan's own run and the ensemble that it was made on."""
        if self.forecaster is None:
            return members
        corrected, river = self.forecaster.ensemble_at(ensemble.start), members.trace.situation.river
        covers = corrected.steps >= ensemble.grid.ticks
        futures = futures_of(corrected.over(ensemble.grid) if covers else ensemble.without_prices())
        return replanned(members.trace, local_inflows(river, futures.flows, river.longest_tail), futures.weights)


def outlook_table(run: Replay, times: pd.DatetimeIndex) -> pd.DataFrame:
    """A row for each element, quantity and step of the horizon."""
    instance = run.trace.situation
    series, steps = run.columns(), instance.steps
    values = np.hstack([members[:, :steps] for members in series.values()])
    levels = weighted_quantiles(values, instance.weights, list(QUANTILES.values()))
    names = np.repeat([name.rsplit(".", 1) for name in series], steps, axis=0)
    labels = {"element": names[:, 0], "quantity": names[:, 1], "time": np.tile(times[:steps], len(series))}
    return pd.DataFrame({**labels, "mean": instance.weights @ values, **dict(zip(QUANTILES, levels, strict=True))})


def chances_table(run: Replay, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The probability of overflow, spill and flood at each element, in each step that the plan's water reaches it."""
    rows = [
        (name, event, time, min(float(chance), 1.0))
        for name, event, happens in events(run)
        for time, chance in zip(times, run.trace.situation.weights @ happens, strict=False)
    ]
    return pd.DataFrame(rows, columns=["element", "event", "time", "probability"])


def horizon_chances_table(run: Replay) -> pd.DataFrame:
    """The probability that each of those events happens at all, and that a limit on a storage or a flow is broken."""
    weights = run.trace.situation.weights
    broken = [
        (limit.element, limit.key, amounts > TRICKLE)
        for limit, amounts in run.breaches.items()
        if _has_own_chance(limit)
    ]
    rows = [(name, event, min(float(weights @ it.any(axis=1)), 1.0)) for name, event, it in (*events(run), *broken)]
    return pd.DataFrame(rows, columns=["element", "event", "probability"])


def _has_own_chance(limit: Limit) -> bool:
    """Futures do not steer for the other limits, so they would overstate their chances. A flood is an event."""
    kind = limit.type
    return (
        kind.measure == "step"
        and kind.quantity in ("storage", "flow")
        and kind.kind in ("storage", "shortage")
        and not kind.named
    )


def events(run: Replay) -> Iterator[tuple[str, str, Flags]]:
    """Each element and event, with whether it happens by `[member, step]`."""
    situation, river = run.trace.situation, run.trace.situation.river
    for name, event, amounts in (
        *((lake, "overflow", run.trace["overflow"][:, river.rows[lake]]) for lake in river.reservoirs),
        *((lake, "spill", run.trace["spillway"][:, river.rows[lake]]) for lake in river.having("spillway_curve")),
        *((plant, "spill", run.trace["spill"][:, river.rows[plant]]) for plant in river.plants),
        *((point, "flood", run.breaches[limit]) for point, limit in river.flood_limits.items()),
    ):
        yield name, event, amounts[:, : situation.steps + river.tails[name]] > TRICKLE


def terminal_table(instance: Instance) -> pd.DataFrame:
    """The water values that the plan used at its horizon, averaged over the members."""
    curves = curves_along(instance.river, instance.cuts.mixed(instance.weights[None])) if instance.cuts else None
    rows = [
        (lake, storage, value)
        for lake, (storages, slopes) in (curves or instance.terminal).items()
        for storage, value in zip(
            storages, instance.weights @ np.broadcast_to(slopes, (len(instance.weights), len(storages))), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["reservoir", "storage_hm3", "water_value"])
