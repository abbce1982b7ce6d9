"""Why each release is what it is, in plain sentences."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sohopy.sentences import amount, joined, one, sentence
from sohopy.studies.planning.explanation.binding_limits import NO_LOSS, Binding, Side, Spot
from sohopy.studies.planning.start.request import Request
from sohopy.system.river.limits import in_words
from sohopy.system.time.clock import DAY, time_in_words, time_label
from sohopy.system.time.wall_clock import wall_time
from sohopy.system.units import percent

_UNEXAMINED = "To save time, what another release would lose was not worked out. Raise solver.explained_lakes for that."
# For each thing that steers a plan: what a release does for it, and what another would do against it.
_STEERING = {
    "steadiness": ("keeps the releases steady", "make the releases less steady"),
    "freeboard": ("keeps a margin for inflows that no member foresees", "leave less margin for unforeseen inflows"),
}


@dataclass(frozen=True)
class Reason:
    """`limit` at `element` on `date` sets the release of `reservoir`; it is None where no limit does.

    `worth` is that of one more unit of the limit. The losses are for each m3/s of a release that is larger by
    `more_by`, or smaller by `less_by`. A loss is None where the release cannot move that way, or where it would worsen
    a limit that comes before money, which `breach_if_more` or `breach_if_less` then names.
    """

    reservoir: str
    text: str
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
        date = self.date and time_label(self.date)
        return {**vars(self), "text": str(self.text), "date": date, "members": list(self.members)}


@dataclass(frozen=True, eq=False)
class Narrator:
    """Puts a plan's binding limits into words, with the case's display names and currency."""

    request: Request

    def reason(self, lake: str, release: float, water_value: float, binding: Binding) -> Reason:
        text = self._text(lake, release, water_value, binding)
        sides = zip(*map(_figures, (binding.more, binding.less)), strict=True)
        losses: list[Any] = [figure for pair in sides for figure in pair]
        if (spot := binding.spot) is None:
            return Reason(lake, text, None, None, None, (), None, *losses)
        where = (spot.type.label, spot.element, self.request.times[spot.step], self._ids(spot))
        return Reason(lake, text, *where, binding.worth, *losses)

    def _text(self, lake: str, release: float, water_value: float, binding: Binding) -> str:
        if not binding.was_nudged:
            return joined([self._cause(lake, release, water_value, binding), *binding.rows, _UNEXAMINED])
        sides = ("" if binding.is_dry else self._side("more", binding.more), self._side("less", binding.less))
        if all(side and side.is_free for side in (binding.more, binding.less)):
            sides = ("Releasing a little more or less would lose nothing.", "")
        proviso = "That is with the same units running." if binding.same_units else ""
        cause = self._cause(lake, release, water_value, binding)
        return joined([cause, *sides, *binding.rows, self._link(lake, binding), proviso])

    def _money(self, value: float, per: str = "") -> str:
        """Write a sum of money, or what is paid for one of the unit `per`."""
        return amount(value, f"per {per}" if per else "", bare=True) + f" {self.request.planner.case.spec.money}"

    def _name(self, element: str) -> str:
        return self.request.instance.river.elements[element].display_name or element

    def _cause(self, lake: str, release: float, water_value: float, binding: Binding) -> str:
        name, flow = self._name(lake), amount(release, "m3/s")
        kept = sentence("one more {} stored there is worth {}", one("hm3"), self._money(water_value, "hm3"))
        if (spot := binding.spot) is None:
            return sentence(_without_a_corner(binding), name=name, flow=flow, kept=kept)
        if spot.type.key == "fixed_release":
            return sentence("The release from {} is fixed at {} on {}.", name, flow, self._when(spot))
        others = joined((self._at(other.type.sets, other) for other in binding.others), " and ")
        cause = sentence("Releasing {} from {} {}.", flow, name, self._at(spot.type.sets, spot, with_bound=True))
        return joined([cause, self._worth(spot, binding.worth), others and sentence("It also {}.", others)])

    def _worth(self, spot: Spot, worth: float | None) -> str:
        if worth is None or abs(worth) < NO_LOSS:
            return ""
        unit, money = one(spot.type.unit), self._money(abs(worth), spot.type.unit)
        if not spot.has_bound:
            verb = "is worth" if worth > 0 else "would cost"
            return sentence("One more {} in {} today {} {}.", unit, self._name(spot.element), verb, money)
        more = joined(["1", unit, "of storage" if self._key(spot) == spot.type.level_key else ""])
        return sentence("Raising that limit by {} would {} {}.", more, "gain" if worth > 0 else "cost", money)

    def _side(self, way: str, side: Side | None) -> str:
        if side is None:
            return ""
        if side.is_free:
            return f"Releasing a little {way} would lose nothing."
        if side.loss is None:
            effect = self.breach(side.harm) + ", and that comes before money"
        elif side.steering:
            effect = sentence("gain {}, but {}", self._money(side.forgone), _STEERING[side.steering][1])
        else:
            harm = self.breach(side.harm) + ", and " if side.harm else ""
            effect = sentence("{}{} {}", harm, "lose" if side.loss > 0 else "gain", self._money(abs(side.loss)))
        return sentence("Releasing {:m3/s} {} would {}.", side.by, way, effect)

    def breach(self, spot: Spot | None) -> str:
        """Say what a change would do to a limit."""
        if spot is None:
            return "break a limit"
        floods_anyway = spot.is_broken and spot.type.kind == "flood"
        return self._at("raise the flood at {element}" if floods_anyway else spot.type.harm, spot)

    def _link(self, lake: str, binding: Binding) -> str:
        """Say how the release bears on the first place in its reason that its water does not reach."""
        river, name = self.request.instance.river, self._name(lake)
        spots = (binding.spot, *binding.others, *(side and side.harm for side in (binding.more, binding.less)))
        places = (spot.element for spot in spots if spot and not spot.type.named and spot.element != lake)
        below = river.below(lake)
        if (place := next((each for each in places if each not in below), None)) is None:
            return ""
        if place not in river.above(lake):
            return f"The water of {name} does not pass {self._name(place)}, but the two are planned together."
        link = f"{name} takes in the water of {self._name(place)}, so its release sets how much room there is for that"
        sets_head = place in river.plants and river.plants[place].tailwater == lake
        return "The reservoir " + link + (", and its level sets the plant's head." if sets_head else ".")

    def _at(self, phrase: str | None, spot: Spot, *, with_bound: bool = False) -> str:
        key = in_words(self._key(spot)) + (self._bound(spot) if with_bound else "")
        further = "further " if spot.is_broken else ""
        what = sentence(phrase or "", element=self._name(spot.element), key=key, further=further)
        return what + f" on {self._when(spot)}{self._members(spot)}"

    def _when(self, spot: Spot) -> str:
        time = self.request.times[spot.step]
        return (
            f"{wall_time(time):%Y-%m-%d at %H:%M}"
            if self.request.planner.case.clock.tick < DAY
            else time_in_words(time)
        )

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
        if any((limit.type, limit.element) == (spot.type, spot.element) for limit in instance.river.table_limits):
            return ""  # Its row gives the figure.
        bound = float(instance.conditions[spot.type.key][instance.river.rows[spot.element], spot.step])
        if self._key(spot) == spot.type.level_key:
            return sentence(" of {:m}", instance.river.level_curves[spot.element](bound))
        return " of " + amount(bound, spot.type.unit) if math.isfinite(bound) else ""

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
    if not binding.was_nudged:
        return "The plan releases {flow} from {name}, and {kept}."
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
