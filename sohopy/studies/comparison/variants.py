"""The case as written, and the same case at each value of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sohopy.case import Case
from sohopy.case.keys import key_parts, key_text
from sohopy.case.prices import foreseen_prices
from sohopy.errors import InputError, Problem, bad_argument, collecting, raise_any, suggest
from sohopy.studies.comparison.yardsticks import YARDSTICKS
from sohopy.studies.dates import When, periods_of
from sohopy.studies.planning.planner import require_river
from sohopy.studies.planning.start.opening import Opening
from sohopy.studies.seasons.hindsight import Hindsight
from sohopy.system.casefile.strategy import WITHOUT_FORECAST, Strategy
from sohopy.system.casefile.top_level import CaseFile
from sohopy.system.pricing.economics import economics_of
from sohopy.system.time.clock import Clock, Period

Sweep = tuple[str, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Variant:
    """The case at one value of a sweep, with the strategies to run.

    `added` names the yardsticks that nobody asked for. `label` is empty for the case as written.
    """

    case: Case
    seasons: tuple[tuple[Period, Opening], ...]
    strategies: Mapping[str, Strategy]
    added: tuple[str, ...]
    label: str = ""
    setting: Any = None


def variants_of(
    case: Case, names: Sequence[str] | None, sweep: Sweep | None, start: When | None, end: When | None
) -> list[Variant]:
    """List the case as written, and then at each value of the sweep.

    Faults that would stop every strategy are raised here, before any run.
    """
    require_river(case)
    asked = list(dict.fromkeys(names or case.strategies))
    written = _variant(case, asked, start, end)
    if sweep is None:
        return [written]
    keys, variants, problems = _keys(sweep[0], written), [written], list[Problem]()
    for label, setting in _labelled(*sweep).items():
        try:
            varied = case.with_options(_held(written, keys) | dict.fromkeys(keys, setting))
            # Default penalties grow with the horizon and with one another, and would make the values incomparable.
            foreseen, held = foreseen_prices(varied.price_forecasts), case.economics.penalties
            economics = economics_of(varied.spec, varied.river, varied.observed.table, foreseen, held)
            varied = replace(varied, economics=economics)
            variants.append(replace(_variant(varied, asked, start, end), label=label, setting=setting))
        except InputError as error:
            problems += (bad_argument("sweep", each.message, f"{label}, " + each.place) for each in error.problems)
    raise_any(problems)
    return variants


def setting_text(setting: object) -> str:
    """Write a value as a case file would, but with no quotes around words."""
    if isinstance(setting, Mapping):
        return "{" + ",".join(f"{key}={setting_text(value)}" for key, value in setting.items()) + "}"
    if isinstance(setting, list | tuple):
        return "[" + ",".join(map(setting_text, setting)) + "]"
    return str(setting).lower() if isinstance(setting, bool) else str(setting)


def _variant(case: Case, asked: list[str], start: When | None, end: When | None) -> Variant:
    added = tuple(name for name in YARDSTICKS if name not in asked)
    seasons, strategies = [], {}
    problems: list[Problem] = []
    for name in (*asked, *added):
        with collecting(problems):
            strategies[name] = case.strategy(name)[1]
    for period in periods_of(case, start, end):
        with collecting(problems):
            seasons.append((period, Hindsight.of(case, period).opening))
    raise_any(problems)
    return Variant(case, tuple(seasons), strategies, added)


def _labelled(option: str, settings: Sequence[Any]) -> dict[str, Any]:
    if isinstance(settings, str) or not len(settings):
        raise _fault(option, "there is no list of values. Give one or more.")
    plain = (setting.item() if isinstance(setting, np.generic) else setting for setting in settings)
    return {f"{option}={setting_text(setting)}": setting for setting in plain}


def _keys(option: str, written: Variant) -> list[str]:
    """List the keys of the case that a sweep sets.

    A strategy's key is set in each one asked for that makes plans.
    """
    parts = key_parts(option, {**written.case.document, "strategies": dict.fromkeys(written.strategies)})
    head = parts[0]
    if head == "strategies" and (len(parts) < 3 or parts[1] not in written.strategies):
        raise _fault(option, "this is no key of a strategy in the comparison. Write strategies.NAME.KEY.")
    if head in CaseFile.model_fields:
        return [key_text(*parts)]
    if head in Clock.model_fields:
        return [f"time.{option}"]
    if head not in Strategy.model_fields:
        known = suggest(head, ["horizon", *Strategy.model_fields, *CaseFile.model_fields])
        raise _fault(option, f'no strategy and no case has the key "{head}". {known}')
    asked = {name: strategy for name, strategy in written.strategies.items() if name not in written.added}
    planning = [name for name, strategy in asked.items() if strategy.forecast not in WITHOUT_FORECAST]
    if not planning:
        raise _fault(option, "no strategy here makes plans. Name one that does.")
    return [key_text("strategies", name, *parts) for name in planning]


def _held(written: Variant, keys: list[str]) -> dict[str, Any]:
    """Return the settings that must be spelled out, since a forecast used as a strategy has no entry yet."""
    return {
        key_text("strategies", name, naming): getattr(strategy, naming)
        for name, strategy in written.strategies.items()
        for naming in ("auto", "forecast", "risk_curve")
        if any(key.startswith(key_text("strategies", name) + ".") for key in keys)
    }


def _fault(option: str, message: str) -> InputError:
    return InputError(bad_argument("sweep", message, option))
