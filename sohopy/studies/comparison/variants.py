"""The case as written, and the same case at each value of a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sohopy.case import Case
from sohopy.case.keys import key_parts, key_text
from sohopy.case.prices import foreseen_prices
from sohopy.errors import InputError, Problem, bad_argument, collecting, raise_any, suggest
from sohopy.studies.comparison.footing import YARDSTICKS, main_footing
from sohopy.studies.comparison.settings import setting_text, strategy_table
from sohopy.studies.comparison.shared import SharedSeasons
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
    strategies: Mapping[str, Strategy]
    added: tuple[str, ...]
    label: str = ""
    setting: Any = None
    seasons: tuple[tuple[Period, Opening], ...] = ()


def variants_of(
    case: Case, names: Sequence[str], sweep: Sweep | None, start: When | None, end: When | None
) -> tuple[list[Variant], SharedSeasons]:
    """List the case as written, and then at each value of the sweep, all on the seasons that they share.

    Faults that would stop every strategy are raised here, before any run.
    """
    require_river(case)
    problems: list[Problem] = []
    asked = {}
    for name in names or case.strategies:
        with collecting(problems):
            asked[name] = case.strategy(name)[1]
    footing = main_footing(list(asked.values()))
    added = {name: footing.on(name) for name in YARDSTICKS if name not in asked}
    variants = [Variant(case, asked | added, tuple(added))]
    variants += _swept(variants[0], sweep) if sweep and not problems else []
    shared = SharedSeasons.of([(each.case, each.strategies) for each in variants], periods_of(case, start, end))
    for position, variant in enumerate(variants):
        with _within(variant.label, problems):
            variants[position] = replace(variant, seasons=_openings(variant.case, shared.kept))
        raise_any(problems)
    return variants, shared


def _openings(case: Case, periods: Sequence[Period]) -> tuple[tuple[Period, Opening], ...]:
    seasons, problems = [], list[Problem]()
    for period in periods:
        with collecting(problems):
            seasons.append((period, Hindsight.of(case, period).opening))
    raise_any(problems)
    return tuple(seasons)


def _swept(written: Variant, sweep: Sweep) -> list[Variant]:
    case, keys, variants, problems = written.case, _keys(sweep[0], written), [], list[Problem]()
    tables = {key_text("strategies", name): name for name in written.strategies}
    varied = [name for table, name in tables.items() if any(key.startswith(f"{table}.") for key in keys)]
    for label, setting in _labelled(*sweep).items():
        with _within(label, problems):
            spelled = {key_text("strategies", name): strategy_table(case, name) for name in varied}
            changed = case.with_options(spelled | dict.fromkeys(keys, setting))
            # Default penalties grow with the horizon and with one another, and would make the values incomparable.
            foreseen, held = foreseen_prices(changed.price_forecasts), case.economics.penalties
            economics = economics_of(changed.spec, changed.river, changed.observed.table, foreseen, held)
            strategies = {**written.strategies, **{name: changed.strategy(name)[1] for name in varied}}
            variants.append(Variant(replace(changed, economics=economics), strategies, written.added, label, setting))
    raise_any(problems)
    return variants


@contextmanager
def _within(label: str, problems: list[Problem]) -> Iterator[None]:
    """Collect the block's faults, and say at which value of the sweep they arose."""
    found: list[Problem] = []
    with collecting(found):
        yield
    problems += (bad_argument("sweep", each.message, f"{label}, " + each.place) if label else each for each in found)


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


def _fault(option: str, message: str) -> InputError:
    return InputError(bad_argument("sweep", message, option))
