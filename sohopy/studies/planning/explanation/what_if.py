"""What a plan would lose or gain if something were different, found by planning again."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sohopy.optimizer.instance import Instance
from sohopy.optimizer.optimizer import Optimizer
from sohopy.optimizer.optimum import Optimum
from sohopy.system.arrays import Ints
from sohopy.system.pricing.ranks import Rank
from sohopy.system.priorities import PEAKS
from sohopy.system.river.limits import Limit

_PROBE = 0.01  # The change by which a slope is measured, as a share of a nudge.


@dataclass(frozen=True, eq=False)
class Change:
    """The plan `after` a change, against the one `before`."""

    before: Optimum
    after: Optimum

    @cached_property
    def worsened(self) -> tuple[Rank, ...]:
        """The ranks that the change breaks more, where they decide between the two plans."""
        ranks, lead = self.after.breaches.difference(self.before.breaches)
        return tuple(rank for rank in ranks if self._rise(rank) > 0) if lead < 0 else ()

    @property
    def loss(self) -> float | None:
        """The money lost, or None where a limit that money cannot buy is broken more."""
        ranks = [rank for rank in self.worsened if not rank.priced]
        return None if ranks else self.before.objective - self.after.objective

    @property
    def limits(self) -> list[Limit]:
        """The limits of the highest rank that the change worsens."""
        if not self.worsened:
            return []
        if self.raises_peak:
            return list(self.before.instance.river.flood_limits.values())
        return [limit for limit in self.worsened[0].charges if isinstance(limit, Limit)]

    @property
    def raises_peak(self) -> bool:
        return bool(self.worsened) and self.worsened[0].form == PEAKS

    def rise_in(self, form: str) -> float:
        """How much the change adds to the mean of one of the program's expressions."""
        return self.after.mean(form) - self.before.mean(form)

    def _rise(self, rank: Rank) -> float:
        return round(self.after.breaches.volume([rank]) - self.before.breaches.volume([rank]), 9)


def nudge_of(instance: Instance, row: int, room: float = np.inf) -> float:
    """1 m3/s, or for a pond or with less `room` the largest power of ten that suits. It is 0 if there is no room."""
    most = min(
        1.0, room * (1 + 1e-9), 0.1 * instance.river.capacities[row] / instance.grid.volumes[0] + _inflow(instance)
    )
    return float(10 ** np.floor(np.log10(most))) if most >= 1e-4 else 0.0


def _inflow(instance: Instance) -> float:
    return 0.1 * float(np.abs(instance.inflows).max())


def with_fixes(optimizer: Optimizer, instance: Instance, free_branches: Ints) -> tuple[Optimum, Change | None]:
    """Find the best plan, and if it has fixed releases, its change from the plan that has none."""
    if np.isnan(instance.conditions["fixed_release"][:, : instance.steps]).all():
        return optimizer.optimise(instance), None
    conditions = instance.conditions.replacing(fixed_release=np.nan)
    free = optimizer.optimise(replace(instance, conditions=conditions, branches=free_branches))
    fixed = optimizer.optimise(instance, free)
    return fixed, Change(free, fixed)


def with_release(optimizer: Optimizer, optimum: Optimum, row: int, release: float) -> Change:
    """Plan again with a lake's first release fixed, just as `fix` would."""
    instance = optimum.instance
    fixed = instance.conditions["fixed_release"].copy()
    fixed[row, 0] = release
    instance = replace(instance, conditions=instance.conditions.replacing(fixed_release=fixed))
    return Change(optimum, optimizer.optimise(instance, optimum))


def water_value(optimizer: Optimizer, optimum: Optimum, row: int) -> float:
    """What one more hm3 in a lake at the start is worth."""
    instance = optimum.instance
    is_above = instance.state.storage[row] > instance.river.capacities[row]
    if (worth := optimum.marginal("surplus" if is_above else "initial_storage")) is not None:
        return float(worth[:, row].sum() / (instance.grid.volumes[0] if is_above else 1.0))
    more = _PROBE * nudge_of(instance, row) * float(instance.grid.volumes[0]) or 1e-6
    storage = instance.state.storage.copy()
    storage[row] += more if abs(storage[row] - instance.river.capacities[row]) > more else (more := -more)
    change = Change(
        optimum, optimizer.nearby(optimum, replace(instance, state=replace(instance.state, storage=storage)))
    )
    return (change.after.objective - change.before.objective) / more


def capacity_value(optimum: Optimum, lake: str) -> float | None:
    """What one more hm3 of room in a lake is worth over the whole horizon, where the duals can say."""
    capacity, top, held = map(optimum.marginal, ("capacity", "max_storage", "segment_size"))
    if capacity is None or top is None or held is None:
        return None
    instance, row = optimum.instance, optimum.instance.river.rows[lake]
    is_top = instance.conditions["max_storage"][row] >= instance.river.capacities[row]
    is_top |= any((limit.key, limit.element) == ("max_storage", lake) for limit in instance.river.table_limits)
    return float(
        capacity[:, row].sum() + top[:, row, is_top].sum() + held[:, row, len(instance.terminal[lake][0]) - 1].sum()
    )


def limit_value(optimizer: Optimizer, optimum: Optimum, limit: Limit, step: int, more: float) -> float | None:
    """What one more unit of a limit's bound in one step is worth.

    It is None if a ranked limit would give way for it, or if the plan would lose money only to be steadier.
    """
    changed = replace(optimum.instance, conditions=optimum.instance.conditions.raising(limit, step, _PROBE * more))
    change = Change(optimum, optimizer.nearby(optimum, changed))
    if (loss := change.loss) is None or 0 < loss <= -change.rise_in("unease"):
        return None
    return 0.0 - loss / (_PROBE * more)
