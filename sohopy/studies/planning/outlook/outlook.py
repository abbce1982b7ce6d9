"""What a plan foresees: quantiles of each quantity, and the chances of spill and flood."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sohopy.optimizer.instance import Instance
from sohopy.simulation.limits import TRICKLE
from sohopy.simulation.worth import Replay
from sohopy.system.arrays import Flags, weighted_quantiles
from sohopy.system.river.limits import Limit
from sohopy.valuation.ending import curves_along

QUANTILES = {"min": 0.0, "q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95, "max": 1.0}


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
    """A flood and an overflow are events. The other limits have their chances among the violations."""
    kind = limit.type
    is_plain = kind.measure == "step" and not kind.named
    return is_plain and kind.quantity in ("storage", "flow") and kind.kind in ("storage", "shortage")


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
