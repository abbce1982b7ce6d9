"""What a strategy is, in one plain line that is made from its settings."""

from collections.abc import Iterable
from typing import Any

from sohopy.case import Case
from sohopy.studies.comparison.footing import Footing
from sohopy.studies.comparison.settings import setting_text
from sohopy.system.casefile.made import MadeForecast
from sohopy.system.casefile.strategy import AUTO, WITHOUT_FORECAST, Strategy
from sohopy.system.time.clock import step_label
from sohopy.system.words import listed

_BASELINES = {
    "perfect": "the flows that came, known as far as the horizon",
    "climatology": "the flows of the same dates in earlier years",
    "persistence": "the last observed flow, held",
}
# The words for a key at one value, or else at any. A key that is in neither table is shown as it is written.
_CHOICES: dict[tuple[str, Any], str] = {
    ("weights", "equal"): "equally weighted",
    ("weights", "gamma-mixture"): "with each group weighted by its past skill",
    ("members", "mean"): "reduced to the members' mean",
    ("members", "median"): "reduced to the members' median",
    ("dressing", "best-member"): "dressed with the past errors of the best member",
    ("dressing", "fortin"): "dressed with past errors by the members' rank (Fortin's method)",
    ("dressing", "calibrated"): "corrected for its past bias and spread",
    ("known_inflow", "mean"): "with the members' mean as the first step of all",
    ("forecast", "rule"): "a guide curve and no forecast",
    ("forecast", "recorded"): "the releases that were really made",
    ("terminal", "history"): "water values from history",
    ("foresight", "measured"): "no more foresight than the forecast has shown",
    ("tree", "multi-stage"): "a multi-stage tree",
    ("fixed_schedule", True): "one schedule sold at any price",
    ("keep_extremes", True): "the extreme members kept",
}
_ANY_VALUE = {
    "members": "member {} alone",
    "pooled_issues": "the last {} issues pooled",
    "known_inflow": 'with the first step from "{}"',
    "known_steps": "{} steps decided at once",
    "reduce_to": "{} scenarios",
    "steadiness": "a charge of {} on changes of release",
    "risk_aversion": "a risk aversion of {}",
    "flood_risk": "an accepted flood risk of {}",
    "risk_curve": "a risk curve that releases just enough to keep most members from overfilling the lake",
    "bids": "bids in the market that closes at {}",
}
# How a key changes a forecast, in the word by which a headline groups the strategies.
_TREATMENTS = {
    "pooled_issues": "pooled with earlier issues",
    "weights": "weighted",
    "members": "reduced to one trace",
    "dressing": "dressed",
    "known_inflow": "given one first step",
}
_CORRECTED = "corrected by auto"


def description(case: Case, strategy: Strategy, usual: Footing) -> str:
    """Say what the forecast is, and the footing too unless it is the `usual` one."""
    footing = Footing.of(strategy)
    if strategy.forecast in WITHOUT_FORECAST:
        return f"Operation by {footing_words(footing)}."
    sources = listed([_source(case, name) for name in strategy.pooled]) or "the flows after similar days"
    changes = [_words(key, getattr(strategy, key)) for key in _treated(strategy)]
    if strategy.auto:
        changes += ["corrected by its track record and mixed with similar days"] if strategy.pooled else []
    elif len(strategy.pooled) > 1:
        changes.insert(0, "pooled")
    elif not changes and strategy.forecast in case.real_forecasts:
        changes.append("as it comes")
    line = ", ".join([sources, *changes]) + ("" if footing == usual else f"; operated with {footing_words(footing)}")
    return f"{line[0].upper()}{line[1:]}."


def treatment(strategy: Strategy) -> str:
    """Say in a word or two what is done to the forecast. It is empty for one that is used as it comes."""
    return listed([_TREATMENTS[key] for key in _treated(strategy)] + ([_CORRECTED] if strategy.auto else []))


def footing_words(footing: Footing) -> str:
    if footing == Footing.of(Strategy(auto=True, forecast=())):
        return "auto's water values from history and its other settings"
    return listed([_words(*setting) for setting in footing.keys]) or "the case's water values"


def changes_words(table: MadeForecast) -> str:
    """Say how a made forecast's skill differs from the original's."""
    shares = {"error": table.error, "bias": table.bias}
    changes = [f"{100 * kept:g}% of the {key}" if kept else f"no {key}" for key, kept in shares.items() if kept != 1]
    if table.spread != 1:
        changes.append(f"{table.spread:g} times the spread")
    if table.earlier:
        changes.append(f"{step_label(table.earlier)} more warning")
    return listed(changes)


def quoted(names: Iterable[str]) -> str:
    return listed([f'"{name}"' for name in names])


def _source(case: Case, name: str) -> str:
    if table := case.spec.made_forecasts.get(name):
        changes = f" with {changes_words(table)}" if table.changes_skill else ""
        return f'a synthetic copy of "{table.like}"{changes}{", extended to all seasons" if table.extend else ""}'
    if (archive := case.forecasts.get(name)) is None:
        return _BASELINES.get(name, f'the prices of "{name}"')
    members = int((archive.weights > 0).sum(axis=1).max())
    kind = f"{members}-member ensemble" if members > 1 else "single-valued forecast"
    return f'the {"synthetic " if archive.synthetic else ""}{kind} "{name}"'


def _treated(strategy: Strategy) -> list[str]:
    return [key for key in _TREATMENTS if getattr(strategy, key) not in (Strategy.model_fields[key].default, AUTO)]


def _words(key: str, value: Any) -> str:
    if isinstance(value, dict) and key == "weights":
        return "weighted " + listed([f"{share / sum(value.values()):.0%} {group}" for group, share in value.items()])
    text = setting_text(value[0] if isinstance(value, tuple) and len(value) == 1 else value)
    return _CHOICES.get((key, value)) or _ANY_VALUE.get(key, f"{key} = {{}}").format(text)
