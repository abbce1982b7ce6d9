"""What a caller sets for some of a plan's steps: fixed releases, outages, and what is sold."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sohopy.errors import InputError, bad_argument, suggest
from sohopy.sentences import amount, sentence
from sohopy.system.arrays import Flags
from sohopy.system.river.conditions import Conditions, limit_to_units
from sohopy.system.river.elements import parse_steps
from sohopy.system.river.river import River
from sohopy.system.time.clock import time_label
from sohopy.system.units import MOST_FLOW, to_inside

# By element: one figure, or figures by date. A date may be a span, as "2024-03-02/2024-03-05", and either end may be
# left out. None is the first step.
Overrides = Mapping[str, float | Mapping[Any, float]]


def with_fixes(river: River, conditions: Conditions, ticks: pd.DatetimeIndex, fix: Overrides) -> Conditions:
    """Fix releases. `conditions` go by tick, and `ticks` are those of the horizon."""
    fixed = conditions["fixed_release"].copy()
    for lake, chosen, release in _settings("fix", fix, river.reservoirs, ticks):
        row = river.rows[lake]
        most = conditions["max_release"][row, : len(ticks)][chosen].min()
        if release > most + 1e-9:
            message = sentence("{:g m3/s} is above the max_release of {:g m3/s}. Fix a smaller release.", release, most)
            raise InputError(bad_argument("fix", message, lake))
        if release > MOST_FLOW:
            message = sentence("no river carries {:g m3/s}. Check the figure and its unit.", release)
            raise InputError(bad_argument("fix", message, lake))
        fixed[row, : len(ticks)][chosen] = min(release, most)
    return conditions.replacing(fixed_release=fixed)


def with_outages(river: River, conditions: Conditions, ticks: pd.DatetimeIndex, outage: Overrides) -> Conditions:
    """Take a share of a plant out. An outage in the horizon's last tick lasts through the tail."""
    left, out = np.ones(conditions["max_flow"].shape), np.zeros(conditions["max_flow"].shape)
    kinds = {kind: group for plant in river.plants for kind, group in unit_kinds(river, plant).items()}
    for plant, chosen, share in _settings("outage", outage, [*river.plants, *kinds, *river.unit_groups], ticks):
        if share > 1:
            message = f"{share:g} is more than the whole plant. Give a share from 0 to 1, as 0.25 for one unit of four."
            raise InputError(bad_argument("outage", message, plant))
        when = np.pad(chosen, (0, len(conditions.price) - len(ticks)), mode="edge")
        if plant not in river.whole_plants:
            for name, count in _units_out(river, plant, kinds.get(plant, plant), share).items():
                out[river.rows[name], when] = count
            continue
        if 0 < share < 1 and not (river.plants[plant].max_flow or river.plants[plant].max_power):
            message = "the plant has no max_flow or max_power to take a share of. Give it one in the case file."
            raise InputError(bad_argument("outage", message, plant))
        left[river.rows[plant], when] = 1 - share
    changed = {key: np.where(left > 0, conditions[key], 0) * left for key in ("max_flow", "max_power")}
    if out.any():
        changed["count"] = np.maximum(conditions["count"] - out, 0.0)
        limit_to_units(river, changed)
    return conditions.replacing(**changed)


def sold_by_tick(ticks: pd.DatetimeIndex, sold: Mapping[Any, float]) -> "pd.Series[float]":
    """Lay out the MW that are sold, by step or span of steps."""
    power = pd.Series(np.nan, ticks)
    for when, figure in sold.items():
        try:
            power[_chosen(when, ticks)] = to_inside(figure, "MW")
        except ValueError as error:
            raise InputError(bad_argument("sold", error.args[0])) from None
    return power.dropna()


def unit_kinds(river: River, plant: str) -> dict[str, str]:
    """Map the name by which an outage calls each kind of unit, as "station.Francis", to that of its group."""
    groups = river.units_of.get(plant, {})
    return {f"{plant}.{group.kind.name}" if group.kind.name else name: name for name, group in groups.items()}


def _units_out(river: River, name: str, element: str, share: float) -> dict[str, int]:
    """Count the units of each kind that make up that share of a plant, or of one kind. The caller says `name`."""
    groups = river.units_of.get(element) or {element: river.unit_groups[element]}
    if len(groups) > 1 and 0 < share < 1:
        message = f"the plant has several kinds of unit. Say which is out: {', '.join(unit_kinds(river, element))}."
        raise InputError(bad_argument("outage", message, name))
    for group in groups.values():
        if abs(share * group.installed - round(share * group.installed)) > 0.05:
            message = f"{share:g} of {group.installed} units is not whole. Give {1 / group.installed:.3g} for each."
            raise InputError(bad_argument("outage", message, name))
    return {each: round(share * group.installed) for each, group in groups.items()}


def _settings(
    argument: str, given: Overrides, known: Collection[str], ticks: pd.DatetimeIndex
) -> Iterator[tuple[str, Flags, float]]:
    """Yield each element with the ticks that are meant, and the figure for them."""
    kind, unit, undated = ("reservoir", "m3/s", None) if argument == "fix" else ("plant", "", "/")
    for element, figures in given.items():
        if element not in known:
            raise InputError(bad_argument(argument, f'there is no {kind} "{element}". {suggest(element, known)}'))
        for when, figure in (figures if isinstance(figures, Mapping) else {None: figures}).items():
            try:
                yield element, _chosen(when or undated, ticks), _amount(figure, unit)
            except ValueError as error:
                raise InputError(bad_argument(argument, error.args[0], element)) from None


def _amount(figure: object, unit: str) -> float:
    if (value := to_inside(figure, unit)) < 0:
        raise ValueError(sentence("{} is negative. Give zero or more.", amount(value, unit, "g")))
    return value


def overrun_warnings(fix: Overrides, last: pd.Timestamp) -> Iterator[str]:
    """Tell of each release that is fixed beyond a plan's `last` tick."""
    for lake, figures in fix.items():
        ends = (when.split("/")[1] for when in (figures if isinstance(figures, Mapping) else ()) if _is_span(when))
        if beyond := [end for end in ends if end and parse_steps(end).first > last]:
            text = "The release from {} is fixed through {}, but this plan ends with {}. The rest is left out."
            yield text.format(lake, max(beyond), time_label(last))


def _is_span(when: Any) -> bool:
    return isinstance(when, str) and when.count("/") == 1


def _chosen(when: Any, ticks: pd.DatetimeIndex) -> Flags:
    ends = when.split("/") if _is_span(when) else [when or ticks[0]] * 2
    first = parse_steps(ends[0]).first if ends[0] else ticks[0]
    last = parse_steps(ends[1]).last if ends[1] else max(ticks[-1], first)
    if last < first:
        raise ValueError(f"the last step, {ends[1]}, is before the first, {time_label(first)}. Choose a later one.")
    chosen = (ticks >= first) & (ticks <= last)
    if not chosen.any():
        span = f"{time_label(ticks[0])} to {time_label(ticks[-1])}"
        raise ValueError(f"{str(when).strip('/')} is no step of this plan. Choose from {span}.")
    return np.asarray(chosen)
