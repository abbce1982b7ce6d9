"""What each improvement of a forecast would bring in a year, beside the most that any forecast could."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import pandas as pd

from sohopy.case import Case
from sohopy.case.keys import key_text
from sohopy.errors import InputError, bad_argument
from sohopy.sentences import figure, sentence
from sohopy.studies.comparison.compare import Comparison, compare
from sohopy.studies.comparison.descriptions import changes_words
from sohopy.studies.comparison.settings import setting_text, strategy_table
from sohopy.studies.comparison.significance import CONFIDENCE, Difference
from sohopy.studies.comparison.standings import by_season
from sohopy.studies.dates import When
from sohopy.studies.results import Provenance, Result, plain
from sohopy.studies.seasons.simulate import Progress
from sohopy.system.time.clock import DAY, Clock, step_label
from sohopy.system.time.wall_clock import in_local_time
from sohopy.system.words import counted

_YEAR = 365.25 * DAY
_MEASURES = {"gain": "value", "flood_change_hm3": "flood_volume_hm3"}
_COLUMNS = ["gain", "gain_low", "gain_high", "flood_change_hm3", "flood_change_low_hm3", "flood_change_high_hm3"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Worth(Result):
    """`strategy` is the present one. `changes` says in words what each of the others in the `comparison` changes."""

    strategy: str
    changes: Mapping[str, str]
    years: float
    comparison: Comparison = field(repr=False)

    @property
    def improvements(self) -> pd.DataFrame:
        """For each change, best first: the `gain` in money and the `flood_change_hm3` of a year, with 95% intervals.

        The last row is a perfect forecast, and `share_of_perfect` is each gain over that one's.
        """
        finished = self.comparison.strategies
        names = [name for name in finished if name in self.changes and self.strategy in finished]
        rows = {name: self._yearly(name) for name in sorted(names, key=lambda name: name == "perfect")}
        table = pd.DataFrame(rows.values(), pd.Index(rows, name="strategy"), _COLUMNS, dtype=float)
        most = table["gain"].get("perfect", 0.0)
        table.insert(0, "improvement", table.index.map(self.changes))
        return table.assign(share_of_perfect=table["gain"] / (most if most > 0 else float("nan"))).reset_index()

    @property
    def verdicts(self) -> tuple[str, ...]:
        """What the best improvement would bring, the most that any could, and how sure that is."""
        table = self.improvements.set_index("strategy")
        made = table.drop(index="perfect", errors="ignore")
        if made.empty:
            return ("No improvement could be measured. The warnings say why.",)
        best, *_ = made.to_dict("records")
        first = f'With {best["improvement"]}, "{self.strategy}" would earn ' + self._brings(best)
        if best["gain"] <= 0:
            first = f'No change that was tried would earn more than "{self.strategy}" does now.'
        elif len(made) > 1:
            first += f" That is the most of the {len(made)} changes that were tried."
        perfect = (self._brings(row) for row in table.drop(index=made.index).to_dict("records"))
        most = ("A perfect forecast, which shows the most that any could bring, would earn " + each for each in perfect)
        return tuple(filter(None, [first, *most, self._basis(made), str(self.comparison.seasons)]))

    def _yearly(self, name: str) -> list[float | None]:
        ours, theirs = (self.comparison.strategies[each] for each in (name, self.strategy))
        gaps = (Difference.between(by_season(ours, each), by_season(theirs, each)) for each in _MEASURES.values())
        seasons_a_year = len(ours.seasons) / self.years
        return [None if x is None else x * seasons_a_year for gap in gaps for x in (gap.difference, gap.low, gap.high)]

    def _brings(self, row: Mapping[Any, Any]) -> str:
        gain, flood, unit = row["gain"], row["flood_change_hm3"], self.provenance.money
        money = f"{figure(abs(gain))} {unit} a year {'more' if gain >= 0 else 'less'}" if gain else "no more"
        if gain and pd.notna(row["gain_low"]):
            low, high = (row["gain_low"], row["gain_high"]) if gain > 0 else (-row["gain_high"], -row["gain_low"])
            money += f" ({CONFIDENCE:.0%} interval {figure(low)} to {figure(high)})"
        floods = sentence("{:hm3} a year {}", abs(flood), "more" if flood > 0 else "less")
        return sentence("{}, and flood {}.", money, floods) if flood else f"{money}."

    def _basis(self, made: pd.DataFrame) -> str:
        seasons = len(self.comparison.seasons.kept)
        basis = f"This rests on {counted(seasons, 'season')} in {counted(round(self.years), 'year')}"
        noisy = (made["gain_low"] < 0) & (made["gain_high"] > 0)
        if seasons > 1 and not noisy.any():
            return f"{basis}, and counts no day outside them."
        doubt = "One season gives no interval" if seasons == 1 else f"{noisy.sum()} of {len(made)} gains may be luck"
        return f"{basis}, and counts no day outside them. {doubt}: add seasons, with extend = true if need be."

    def _fields(self) -> dict[str, Any]:
        compared = self.comparison.summary()
        return {
            "strategy": self.strategy,
            "years": self.years,
            "improvements": plain(self.improvements).to_dict("records"),
            "verdicts": list(self.verdicts),
            **{key: compared[key] for key in ("bound", "strategies", "seasons_left_out", "failures")},
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        compared = {name: table for name, table in self.comparison.tables().items() if name in ("ranking", "seasons")}
        return {"improvements": self.improvements, **compared}


@in_local_time
def worth(
    case: Case,
    strategy: str | None = None,
    *,
    changes: Sequence[Mapping[str, Any]] | None = None,
    start: When | None = None,
    end: When | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Worth:
    """Say what a better forecast would be worth, by operating on synthetic copies of a forecast that are better.

    Parameters
    ----------
    case : Case
        The river and its series, from `load_case`.
    strategy : str, optional
        A forecast, or a strategy that plans on one. The default is the case's first forecast, or its extension.
    changes : sequence of mapping, optional
        The keys of each better forecast, such as [{"error": 0.5}, {"earlier": "2d"}]. The default is those that the
        case makes from this forecast, or else less error, no bias, another spread and more warning.
    start, end, jobs, scheduler, store, progress : optional
        As for `compare`.

    Returns
    -------
    Worth
        The `improvements`, with the money and the flood volume of a year, and the `comparison` behind them.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> result = sohopy.worth(case, changes=[{"error": 0.5}], end="2024-03-05", jobs=1)
    >>> result.improvements["improvement"].tolist()
    ['50% of the error', 'a perfect forecast']
    """
    name = strategy or _present_forecast(case)
    forecast = _forecast_of(case, name)
    own = [] if changes else _made_from(case, forecast)
    tables = {} if own else {_name_of(forecast, each): each for each in changes or _usual_changes(case.clock)}
    options = {key_text("forecasts", new): {**keys, "like": forecast} for new, keys in tables.items()}
    names = own or list(tables)
    options |= {key_text("strategies", new): strategy_table(case, name) | {"forecast": new} for new in names}
    varied = case.with_options(options)
    result = compare(
        varied, [name, *names], start=start, end=end, jobs=jobs, scheduler=scheduler, store=store, progress=progress
    )
    words = {new: changes_words(varied.spec.made_forecasts[new]) or "no change" for new in names}
    source = Provenance.of(case, strategy=name, changes=changes, start=start, end=end)
    seasons = result.seasons.kept
    days = sum((season.last + case.clock.step - season.first for season in seasons), pd.Timedelta(0))
    return Worth(
        provenance=replace(source, synthetic=True),
        warnings=result.warnings,
        strategy=name,
        changes={new: f'{text} ("{new}")' if own else text for new, text in words.items()}
        | {"perfect": "a perfect forecast"},
        years=max(len({season.first.year for season in seasons}), round(days / _YEAR, 1)),
        comparison=result,
    )


def _present_forecast(case: Case) -> str:
    """Choose the first forecast, over as many seasons as the case has it for."""
    if (first := next(iter(case.real_forecasts), None)) is None:
        raise case.fault("forecasts", "the case has no forecast to improve. Add a [forecasts.NAME] table.")
    made = case.spec.made_forecasts.items()
    return next((name for name, each in made if each.like == first and each.extend and not each.changes_skill), first)


def _forecast_of(case: Case, name: str) -> str:
    pooled = case.strategy(name)[1].pooled
    if len(pooled) != 1 or pooled[0] not in case.forecasts:
        remedy = "Name a forecast, or a strategy that has just one."
        raise InputError(bad_argument("strategy", f'"{name}" does not plan on one forecast of the case. {remedy}'))
    return pooled[0]


def _made_from(case: Case, forecast: str) -> list[str]:
    made = case.spec.made_forecasts
    return [name for name, table in made.items() if table.like == forecast and table.changes_skill]


def _usual_changes(clock: Clock) -> list[dict[str, Any]]:
    """More warning is one day and three, but at least whole steps, and less where the horizon is short."""
    warning = max(clock.tick * int(clock.ticks_per_step), min(DAY, clock.tick * max(clock.horizon_ticks // 4, 1)))
    earlier = [{"earlier": step_label(warning * times)} for times in (1, 3)]
    return [{"error": 0.75}, {"error": 0.5}, {"bias": 0}, {"spread": 1.5}, *earlier]


def _name_of(forecast: str, keys: Mapping[str, Any]) -> str:
    return " ".join([forecast, *(f"{key}={setting_text(value)}" for key, value in keys.items())])
