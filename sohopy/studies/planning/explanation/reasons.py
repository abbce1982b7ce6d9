"""Why each release is what it is, in plain sentences."""

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sohopy.studies.planning.explanation.binding_limits import NO_LOSS, Binding, Side, Spot
from sohopy.studies.planning.start.request import Request
from sohopy.system.river.limits import in_words
from sohopy.system.time.clock import DAY, time_in_words, time_label
from sohopy.system.units import US_UNITS, figure, percent, us_factor

_UNEXAMINED = "To save time, what sets that was not worked out. Raise solver.explained_lakes to have it."
# For each thing that steers a plan: what a release does for it, and what another would do against it.
_STEERING = {
    "steadiness": ("keeps the releases steady", "make the releases less steady"),
    "freeboard": ("keeps room for a sudden rise in the inflow", "leave less room for a sudden rise in the inflow"),
}


@dataclass(frozen=True)
class Reason:
    """`limit` at `element` on `date` sets the release of `reservoir`; it is None where no limit does.

    `worth` is that of one more unit of the limit. The losses are for each m3/s of a release that is larger by
    `more_by`, or smaller by `less_by`. A loss is None where the release cannot move that way, or where it would worsen
    a limit that comes before money, which `breach_if_more` or `breach_if_less` then names.
    `us_text` is `text` in cfs and acre-feet.
    """

    reservoir: str
    text: str
    us_text: str
    limit: str | None
    element: str | None
    date: pd.Timestamp | None
    members: tuple[str, ...]
    worth: float | None
    loss_if_more: float | None
    loss_if_less: float | None
    more_by: float | None = None
    less_by: float | None = None
    breach_if_more: str | None = None
    breach_if_less: str | None = None

    def as_dict(self) -> dict[str, Any]:
        metric = {name: value for name, value in vars(self).items() if name != "us_text"}
        return {**metric, "date": self.date and time_label(self.date), "members": list(self.members)}


@dataclass(frozen=True, eq=False)
class Narrator:
    """Puts a plan's binding limits into words, with the case's display names and currency."""

    request: Request
    us: bool = False

    def reason(self, lake: str, release: float, water_value: float, binding: Binding | None) -> Reason:
        """`binding` is None for a lake whose release was not examined."""
        text, us_text = (replace(self, us=us)._text(lake, release, water_value, binding) for us in (False, True))
        binding = binding or Binding(None, None, None, None)
        sides = zip(*map(_figures, (binding.more, binding.less)), strict=True)
        losses: list[Any] = [figure for pair in sides for figure in pair]
        if (spot := binding.spot) is None:
            return Reason(lake, text, us_text, None, None, None, (), None, *losses)
        where = (spot.type.label, spot.element, self.request.times[spot.step], self._ids(spot))
        return Reason(lake, text, us_text, *where, binding.worth, *losses)

    def _text(self, lake: str, release: float, water_value: float, binding: Binding | None) -> str:
        if binding is None:
            return self._cause(lake, release, water_value, None)
        sides = ("" if binding.is_dry else self._side("more", binding.more), self._side("less", binding.less))
        if all(side and side.is_free for side in (binding.more, binding.less)):
            sides = ("Releasing a little more or less would lose nothing.", "")
        proviso = "That is with the same units running." * binding.same_units
        return " ".join(filter(None, (self._cause(lake, release, water_value, binding), *sides, proviso)))

    def _unit(self, unit: str) -> tuple[str, float]:
        """Give the name for one of that unit, and how many of those an inside unit holds."""
        return (US_UNITS.get(unit, unit).replace("feet", "foot"), us_factor(unit)) if self.us else (unit, 1.0)

    def _amount(self, value: float, unit: str) -> str:
        shown = f"{figure(value * us_factor(unit))} {US_UNITS.get(unit, unit)}"
        return (shown if self.us else f"{figure(value)} {unit}").rstrip()

    def _money(self, value: float) -> str:
        return f"{figure(value)} {self.request.planner.case.spec.money}"

    def _name(self, element: str) -> str:
        return self.request.instance.river.elements[element].display_name or element

    def _cause(self, lake: str, release: float, water_value: float, binding: Binding | None) -> str:
        (volume, per_hm3), name, flow = self._unit("hm3"), self._name(lake), self._amount(release, "m3/s")
        kept = f"one more {volume} stored there is worth {self._money(water_value / per_hm3)}"
        if binding is None:
            return f"The plan releases {flow} from {name}, and {kept}. {_UNEXAMINED}"
        if (spot := binding.spot) is None:
            return _without_a_corner(binding).format(name=name, flow=flow, kept=kept)
        if spot.type.key == "fixed_release":
            return f"The release from {name} is fixed at {flow} on {self._when(spot)}."
        others = " and ".join(self._at(other.type.sets, other) for other in binding.others)
        cause = f"Releasing {flow} from {name} {self._at(spot.type.sets, spot, with_bound=True)}."
        return " ".join(filter(None, (cause, self._worth(spot, binding.worth), others and f"It also {others}.")))

    def _worth(self, spot: Spot, worth: float | None) -> str:
        if worth is None or abs(worth) < NO_LOSS:
            return ""
        unit, per_inside = self._unit(spot.type.unit)
        amount = self._money(abs(worth) / per_inside)
        if not spot.has_bound:
            lake = self._name(spot.element)
            return f"One more {unit} in {lake} today {'is worth' if worth > 0 else 'would cost'} {amount}."
        more = f"1 {unit}".rstrip() + " of storage" * (self._key(spot) == spot.type.level_key)
        return f"Raising that limit by {more} would {'gain' if worth > 0 else 'cost'} {amount}."

    def _side(self, way: str, side: Side | None) -> str:
        if side is None:
            return ""
        if side.is_free:
            return f"Releasing a little {way} would lose nothing."
        change = f"Releasing {self._amount(side.by, 'm3/s')} {way}"
        if side.loss is None:
            return f"{change} would {self.breach(side.harm)}, and that comes before money."
        if side.steering:
            return f"{change} would gain {self._money(side.forgone)}, but {_STEERING[side.steering][1]}."
        harm = f"{self.breach(side.harm)}, and " if side.harm else ""
        return f"{change} would {harm}{'lose' if side.loss > 0 else 'gain'} {self._money(abs(side.loss))}."

    def breach(self, spot: Spot | None) -> str:
        """Say what a change would do to a limit."""
        return self._at(spot.type.harm, spot) if spot else "break a limit"

    def _at(self, phrase: str | None, spot: Spot, *, with_bound: bool = False) -> str:
        key = in_words(self._key(spot)) + (self._bound(spot) if with_bound else "")
        what = (phrase or "").format(element=self._name(spot.element), key=key, further="further " * spot.is_broken)
        return f"{what} on {self._when(spot)}{self._members(spot)}"

    def _when(self, spot: Spot) -> str:
        time = self.request.times[spot.step]
        return f"{time:%Y-%m-%d at %H:%M}" if self.request.planner.case.clock.tick < DAY else time_in_words(time)

    def _key(self, spot: Spot) -> str:
        """A limit that the case gives as a level is named as one."""
        level_key = spot.type.level_key
        as_level = level_key and vars(self.request.instance.river.elements[spot.element]).get(level_key)
        return level_key if level_key and as_level else spot.type.label

    def _bound(self, spot: Spot) -> str:
        """State the limit's own figure, where it is one that the case gives for a step."""
        instance = self.request.instance
        if spot.type.named or spot.type.measure == "change" or spot.type.key not in instance.conditions.values:
            return ""
        bound = float(instance.conditions[spot.type.key][instance.river.rows[spot.element], spot.step])
        if self._key(spot) == spot.type.level_key:
            return f" of {self._amount(float(instance.river.level_curves[spot.element](bound)), 'm')}"
        return f" of {self._amount(bound, spot.type.unit)}" if math.isfinite(bound) else ""

    def _ids(self, spot: Spot) -> tuple[str, ...]:
        merged = self.request.tree.merged
        return tuple(member for ids, hit in zip(merged, spot.members, strict=True) if hit for member in ids)

    def _members(self, spot: Spot) -> str:
        if spot.members.all():
            return " in all members" if len(spot.members) > 1 else ""
        ids, tree = self._ids(spot), self.request.tree
        which = f"member {ids[0]}" if len(ids) == 1 else f"{len(ids)} of {sum(map(len, tree.merged))} members"
        return f" in {which} ({percent(float(tree.ensemble.weights @ spot.members))} likely)"


def _without_a_corner(binding: Binding) -> str:
    """Choose the sentence for a release that brings nothing just to its limit."""
    if binding.is_dry:
        return "There is no water in {name} to release."
    if binding.less is None and binding.is_wanted:
        return "A limit below {name} is missed, but releasing water now would do no better for it: {kept}."
    if binding.less is None:
        return "No limit calls for water from {name} now, so it releases nothing: {kept}."
    if any(side and side.loss is None for side in (binding.more, binding.less)):
        return "Not every limit can be kept. Releasing {flow} from {name} breaks them as little as can be done."
    for side in filter(None, (binding.more, binding.less)):
        if side.steering and not side.is_free:
            return f"Releasing {{flow}} from {{name}} {_STEERING[side.steering][0]}: {{kept}}."
    return "At {flow} from {name}, using water and keeping it are in balance: {kept}."


def _figures(side: Side | None) -> tuple[float | None, float | None, str | None]:
    """The loss for each m3/s, the size of the change, and the name of the ranked limit that it worsens."""
    if side is None:
        return None, None, None
    if side.loss is None:
        return None, side.by, side.harm.name if side.harm else None
    return side.loss / side.by, side.by, None
