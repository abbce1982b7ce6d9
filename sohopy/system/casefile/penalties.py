"""Penalties: their defaults, and the order that they should keep."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import ConfigDict, Field, StrictStr, model_validator

from sohopy.system.priorities import KINDS, PRIORITIES, priority_of
from sohopy.system.settings import Settings

Rate = Annotated[float, Field(ge=0, strict=True)] | None
_SPREADS = {"storage": "over {:g} days of the horizon", "flood": "{:g} times, for the places in a row and their stages"}
# The kinds whose default prices climb, each above all that the one before can add up to.
_LADDER = tuple(row[0] for row in reversed(PRIORITIES[: priority_of("target")]) if row[0] in KINDS)
_MARGIN = 1.5


class GivenPenalties(Settings):
    """The `[penalties]` table. Any other key is the name of one limit, with its own price."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[float, Field(ge=0, strict=True)]]

    overflow: Rate = None
    flood: Rate = None
    shortage: Rate = None
    storage: Rate = None
    spill: Rate = None
    ramp: Rate = None
    target: Rate = None
    imbalance: Rate = None
    order: tuple[StrictStr, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _with_dotted_names(cls, table: Any) -> Any:
        """TOML reads river.min_flow = 3000, without quotes, as a table."""
        if not isinstance(table, dict):
            return table
        inner = {key: value for key, value in table.items() if isinstance(value, dict) and key not in cls.model_fields}
        dotted = {f"{element}.{key}": rate for element, rates in inner.items() for key, rate in rates.items()}
        return {key: value for key, value in table.items() if key not in inner} | dotted

    @property
    def own(self) -> Mapping[str, float]:
        return self.__pydantic_extra__


@dataclass(frozen=True)
class Penalties:
    """Money per hm3, but for `storage` (per hm3 and day) and `spill` (per MWh)."""

    overflow: float
    flood: float
    shortage: float
    storage: float
    spill: float
    ramp: float
    target: float


@dataclass(frozen=True)
class Stakes:
    """What the penalties must outweigh.

    `worth` is the most that one hm3 can earn. `repeats` says how often each kind of penalty can fall on the same hm3:
    on each day of the horizon for `storage`, at each limited point along its way for `shortage` and `flood`, and
    never for a kind that the river has no limit of.
    """

    worth: float
    price: float
    repeats: Mapping[str, float]


def complete_penalties(given: GivenPenalties, stakes: Stakes) -> Penalties:
    """Put each missing penalty a margin above all that the one below can add up to, and under the next given one."""
    rates: dict[str, float] = {}
    floor = stakes.worth
    for position, kind in enumerate(_LADDER):
        rate = getattr(given, kind)
        rates[kind] = min(_MARGIN * floor, _ceiling(given, stakes, position)) if rate is None else rate
        floor = max(floor, rates[kind] * stakes.repeats[kind])
    return Penalties(
        **rates,
        spill=0.1 * stakes.price if given.spill is None else given.spill,
        ramp=rates["shortage"] if given.ramp is None else given.ramp,
        target=_MARGIN * stakes.worth if given.target is None else given.target,
    )


def _ceiling(given: GivenPenalties, stakes: Stakes, position: int) -> float:
    """The highest default that still leaves room under the next penalty that the user gave."""
    room = 1.0
    for kind, above in pairwise(_LADDER[position:]):
        room *= 1.1 * max(stakes.repeats[kind], 1.0)
        if (rate := getattr(given, above)) is not None and stakes.repeats[above]:
            return float(rate) / room
    return float("inf")


def order_warnings(given: GivenPenalties, penalties: Penalties, stakes: Stakes) -> list[str]:
    """Warn of each price that the user gave and that is too low for the order of the kinds."""
    warnings: dict[str, str] = {}
    below, total = "the energy in one hm3", stakes.worth
    kinds = [kind for kind in _LADDER if stakes.repeats[kind]]
    for position, kind in enumerate(kinds):
        rate, repeats = getattr(penalties, kind), stakes.repeats[kind]
        cause = next((above for above in kinds[position:] if getattr(given, above) is not None), None)
        if cause and (rate * repeats if kind == "storage" else rate) <= total:
            fault = "" if cause == kind else f"leaves room only for a {kind} penalty of {rate:g} under it. That "
            warnings[cause] = (
                f"penalties.{cause} = {getattr(penalties, cause):g} {fault}does not outweigh {below} ({total:g}), "
                "so the penalties' order is inverted and a plan may break a limit by choice. "
                f"Raise penalties.{cause}, or leave it out."
            )
        spread = _SPREADS.get(kind, "over {:g} places in a row").format(repeats)
        below, total = f"the {kind} penalty" + (f" {spread}" if repeats != 1 else ""), rate * repeats
    return list(warnings.values())
