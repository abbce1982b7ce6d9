"""Do the forecasts have the members and groups that a strategy names?"""

from collections.abc import Iterator, Mapping

from sohopy.errors import suggest
from sohopy.series.archive import ForecastArchive
from sohopy.system.casefile.strategy import BASELINES, SUMMARIES, WITHOUT_FORECAST, Strategy


def strategy_faults(strategy: Strategy, forecasts: Mapping[str, ForecastArchive]) -> Iterator[tuple[str, str]]:
    """Yield each key of a strategy that is at fault, with the message."""
    strategy = strategy.drawing_on(name for name, archive in forecasts.items() if not archive.like)
    if all(name in forecasts or name in BASELINES + WITHOUT_FORECAST for name in strategy.pooled):
        yield from (("members", fault) for fault in _member_faults(strategy, forecasts))
        yield from (("weights", fault) for fault in _weight_faults(strategy, forecasts))


def groups_of(name: str, strategy: Strategy, forecasts: Mapping[str, ForecastArchive]) -> tuple[str, ...]:
    """Name the groups that a forecast brings to a strategy: its own, unless it has none or is weighted as a whole."""
    own = tuple(dict.fromkeys(group or name for group in forecasts[name].groups)) if name in forecasts else ()
    whole = isinstance(strategy.weights, dict) and name in strategy.weights and name not in own
    return own if own and not whole else (name,)


def _member_faults(strategy: Strategy, forecasts: Mapping[str, ForecastArchive]) -> Iterator[str]:
    if strategy.members in SUMMARIES:
        return
    if len(strategy.pooled) != 1 or strategy.pooled_issues > 1:
        yield f"one member cannot be taken from a pool. {suggest(strategy.members, SUMMARIES)}"
        return
    name = strategy.pooled[0]
    known = forecasts[name].members if name in forecasts else ()
    if strategy.members not in known and not (name == "climatology" and strategy.members.isdecimal()):
        yield f'"{name}" has no member "{strategy.members}". {suggest(strategy.members, (*SUMMARIES, *known))}'


def _weight_faults(strategy: Strategy, forecasts: Mapping[str, ForecastArchive]) -> Iterator[str]:
    groups = dict.fromkeys(group for name in strategy.pooled for group in groups_of(name, strategy, forecasts))
    if strategy.weights in ("file", "equal"):
        return
    if len(groups) < 2:
        example = 'groups = { SEF = ["1", "2"], GEM = ["3", "4"] }'
        yield f"weighting needs two or more groups of members. Give the forecast {example}, or pool several forecasts."
    elif isinstance(strategy.weights, dict):
        for group in (group for group in strategy.weights if group not in groups):
            yield f'there is no group "{group}". {suggest(group, groups)}'
        for group in (group for group in groups if group not in strategy.weights):
            yield f'the group "{group}" has no weight. Give it one, or 0 to leave it out.'
