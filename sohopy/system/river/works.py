"""The list of a river's works, and of the quantities that results show.

A work is physics. Each is written twice, in `simulation/works/NAME.py` and in `optimizer/formulation/works/NAME.py`.
The two share no equation, so each checks the other.
"""

from dataclasses import dataclass

from sohopy.system.river.elements import NUMBERED_DIVERSIONS, Element, Plant, Point, Pump, Reservoir, UnitGroup

# At each element the works take their water in this order.
WORKS = (
    "lakes",
    "levels",
    "channels",
    "reaches",
    "muskingum",
    "evaporation",
    "deficits",
    "withdrawals",
    "outlets",
    "pumps",
    "crests",
    "gates",
    "turbines",
    "units",
    "run_times",
    "spills",
    "diversions",
    "market",
)


def column_of(name: str, unit: str) -> str:
    """Join a name and its unit as results do, as in "release_m3s"."""
    return f"{name}_{unit.replace('/', '').lower()}" if unit else name


@dataclass(frozen=True)
class Quantity:
    """Results show it for each element of the class `on` that has the case's `key` or the `route`, if one is named."""

    unit: str
    on: type[Element] = Element
    key: str = ""
    only_if_any: bool = False
    route: str = ""

    @property
    def suffix(self) -> str:
        """The unit as it ends the name of a column."""
        return self.unit.replace("/", "").lower()

    def is_of(self, element: Element) -> bool:
        if self.route:
            return self.route in element.routes
        return isinstance(element, self.on) and bool(not self.key or getattr(element, self.key, None))


QUANTITIES = {
    "inflow": Quantity("m3/s", key="inflow"),
    "storage": Quantity("hm3", Reservoir),
    "release": Quantity("m3/s", Reservoir),
    "overflow": Quantity("m3/s", Reservoir),
    "spillway": Quantity("m3/s", key="spillway_curve"),
    "turbined": Quantity("m3/s", Plant),
    "spill": Quantity("m3/s", Plant),
    "power": Quantity("MW", Plant),
    "energy": Quantity("MWh", Plant),
    "units": Quantity("running", Plant, key="units"),
    "stopped_early": Quantity("units", UnitGroup, only_if_any=True),
    "reserve": Quantity("MW", Plant),
    "pumped": Quantity("m3/s", Pump),
    "pumping": Quantity("MW", Pump),
    "bought": Quantity("MWh", Pump),
    "flow": Quantity("m3/s", Point),
    "diverted": Quantity("m3/s", key="diversion"),
    **{name: Quantity("m3/s", route=name) for name in NUMBERED_DIVERSIONS},
    "withdrawn": Quantity("m3/s", key="withdrawal"),
    "evaporated": Quantity("m3/s", key="evaporation"),
    "deficit": Quantity("m3/s", only_if_any=True),
    "level": Quantity("m", key="level_curve"),
}
# A plant's quantities that depend on how much it turbines, and whether they rise or fall with that.
OUTPUTS = {"turbined": 1, "power": 1, "energy": 1, "spill": -1, "reserve": -1}
