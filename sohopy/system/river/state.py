"""Where the water is at one moment, and how it would flow if nothing changed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sohopy.system.arrays import Floats, Ints
from sohopy.system.river.river import River

# Each change in how many units of one kind run: how many hours ago it came, and by how many they rose.
Switches = tuple[tuple[float, Floats | float], ...]


@dataclass(frozen=True, eq=False)
class State:
    """The river at the start of a step. Rows follow `river.elements`.

    `travelling[reach, ago]` is the m3/s that entered the reach `ago + 1` ticks earlier. `last` has the last step's
    releases, and all that `river.remembered` lists, or NaN where that is not known. `used` has the total so far
    of the period under way, by the name of each limit over periods. `routed[reach]` has the last tick's flow into a
    Muskingum reach, and out of each of its parts. `switches` has the recent starts and stops of each kind of unit that
    has a min_up or a min_down.

    Where the members of a run start from different states, each figure has a first axis of members.
    """

    storage: Floats
    last: Mapping[str, Floats]
    travelling: Floats
    used: Mapping[str, Floats | float] = field(default_factory=dict)
    routed: Mapping[int, Floats] = field(default_factory=dict)
    switches: Mapping[str, Switches] = field(default_factory=dict)

    def switched(self, group: str, sign: int, hours: Floats | float) -> Floats:
        """Count a group's starts, or with a negative sign its stops, that came less than so many hours ago."""
        recent = (
            np.multiply.outer(np.maximum(sign * by, 0.0), hours > ago + 1e-9)
            for ago, by in self.switches.get(group, ())
        )
        return np.asarray(sum(recent, np.zeros(np.shape(hours))))

    def take(self, members: Ints | int) -> "State":
        """Of a state with an axis of members, keep those in that order, or one alone."""

        def taken(figures: Mapping[Any, Any]) -> dict[Any, Any]:
            return {key: values[members] for key, values in figures.items()}

        switches = {
            name: tuple((ago, by) for ago, all_by in each if np.any(by := np.asarray(all_by)[members]))
            for name, each in self.switches.items()
        }
        flows = taken(self.last), self.travelling[members]
        return State(self.storage[members], *flows, taken(self.used), taken(self.routed), switches)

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
