"""All that the pools' problems have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.casefile.penalties import Penalties
from sohopy.system.pricing.economics import Economics
from sohopy.system.river.conditions import Conditions
from sohopy.system.river.river import River
from sohopy.valuation.analogues import Analogues
from sohopy.valuation.pools import Basin, Pool


@dataclass(frozen=True, eq=False)
class Setting:
    """`conditions` cover whole days. `usual` is the money per hm3 at each pool's outlet, by the case's own values.

    `marks[lake]` are four storages: empty, the bottom and the top of the operating range, and full.
    """

    basin: Basin
    economics: Economics
    conditions: Conditions
    analogues: Analogues
    marks: Mapping[str, Floats]
    usual: Mapping[str, float]

    @property
    def river(self) -> River:
        return self.basin.river

    @property
    def penalties(self) -> Penalties:
        return self.economics.penalties

    @cached_property
    def price(self) -> Floats:
        """`[day, step]`."""
        return self.conditions.price.reshape(-1, round(1 / self.river.clock.days))

    def limit(self, key: str, name: str) -> Floats:
        """`[day, step]`, in the unit of the case key."""
        dated = self.conditions.values.get(key)
        return np.zeros_like(self.price) if dated is None else dated[self.river.rows[name]].reshape(self.price.shape)

    def priced(self, name: str, quantity: str) -> list[tuple[int, Floats, float]]:
        """Each soft limit on an element's quantity: its side, its bound `[day, step]` and its penalty."""
        limits = self.river.limits_on(name, quantity)
        return [(side, self.limit(k.key, name), self.economics.rate_of(k)) for k in limits for side in k.type.sides]

    def net_inflow(self, names: frozenset[str], outlet: str) -> Floats:
        """m3/s, `[analogue, day]`: what enters at `names`, less what is withdrawn there before it gets to `outlet`."""
        withdrawn = sum(self.limit("withdrawal", name).mean(axis=1) for name in sorted(names - {outlet}))
        return self.analogues.flows(self.basin.site_shares(names))[:, :-1] - withdrawn

    @cached_property
    def pool_marks(self) -> dict[Pool, Floats]:
        pools = (*self.basin.pools.values(), *self.basin.alone.values())
        return {pool: np.sum([self.marks[lake] for lake in pool.lakes], axis=0) for pool in pools}

    def scale(self, outlet: str) -> float:
        """Money per hm3, above zero, against which a pool's values are large or small."""
        return abs(self.usual[outlet]) or self.economics.worth

    def usual_storage(self, lake: str) -> float:
        """Where heads are read. A lake is mostly kept in the upper half of its range."""
        _, low, high, _ = self.marks[lake]
        return float(low + 0.75 * (high - low))
