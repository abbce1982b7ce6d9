"""Where the water is at one moment, and how it would flow if nothing changed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sohopy.system.arrays import Floats
from sohopy.system.river.river import River

# Each change in how many units of one kind run: how many hours ago it came, and by how many they rose.
Switches = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class State:
    """The river at the start of a step. Rows follow `river.elements`.

    `travelling[reach, ago]` is the m3/s that entered the reach `ago + 1` ticks earlier. `last` has the last step's
    releases, and all that `river.remembered` lists, or NaN where that is not known. `used` has the total so far
    of the period under way, by the name of each limit over periods. `routed[reach]` has the last tick's flow into a
    Muskingum reach, and out of each of its parts. `switches` has the recent starts and stops of each kind of unit that
    has a min_up or a min_down.
    """

    storage: Floats
    last: Mapping[str, Floats]
    travelling: Floats
    used: Mapping[str, float] = field(default_factory=dict)
    routed: Mapping[int, Floats] = field(default_factory=dict)
    switches: Mapping[str, Switches] = field(default_factory=dict)

    def switched(self, group: str, sign: int, hours: Floats | float) -> Floats:
        """Count a group's starts, or with a negative sign its stops, that came less than so many hours ago."""
        ago, changes = np.reshape(self.switches.get(group, ()), (-1, 2)).T
        return np.asarray(np.greater.outer(hours, ago + 1e-9) @ np.maximum(sign * changes, 0.0))

    def value_of(self, river: River, name: str, quantity: str) -> Floats:
        """An element's storage or level now, or any other quantity in the step before."""
        row = river.rows[name]
        if quantity not in ("storage", "level"):
            return np.asarray(self.last[quantity][..., row])
        storage = np.minimum(self.storage[..., row], river.capacities[row])
        return river.level_curves[name](storage) if quantity == "level" else np.asarray(storage)


def local_inflows(river: River, flows: Floats, tail: int = 0) -> Floats:
    """`flows[member, step, site]` as `[member, element, step]`, with the last value held for `tail` more steps."""
    members, steps, _ = flows.shape
    inflows = np.zeros((members, len(river.elements), steps + tail))
    for row, element in enumerate(river.elements.values()):
        if element.inflow:
            inflows[:, row, :steps] = flows[:, :, river.sites.index(element.inflow)]
    inflows[:, :, steps:] = inflows[:, :, steps - 1 : steps]
    return inflows


def steady_flows(river: River, inflows: Floats, given: Mapping[str, Floats | float] | None = None) -> Floats:
    """Each element's outflow if the net `inflows[..., element]` went on for ever and no lake rose or fell.

    Elements in `given` pass that flow instead.
    """
    flows = inflows.copy()
    for row, (name, element) in enumerate(river.elements.items()):
        flows[..., row] = given[name] if given and name in given else np.maximum(flows[..., row], 0.0)
        if element.to:
            flows[..., river.rows[element.to]] += flows[..., row]
    return flows
