"""What each improvement of a forecast would bring in a year, beside the most that any forecast could."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.case.keys import key_text
from sohopy.errors import InputError, bad_argument
from sohopy.sentences import sentence
from sohopy.studies.comparison.compare import Comparison, compare
from sohopy.studies.comparison.descriptions import changes_words
from sohopy.studies.comparison.settings import setting_text, strategy_table
from sohopy.studies.comparison.significance import Difference
from sohopy.studies.comparison.standings import by_season
from sohopy.studies.dates import When
from sohopy.studies.results import Provenance, Result, plain
from sohopy.studies.seasons.simulate import Progress
from sohopy.system.time.clock import DAY, Clock, step_label
from sohopy.system.time.wall_clock import in_local_time
from sohopy.system.words import counted

_YEAR = 365.25 * DAY
_ACCOUNTS = ("value", "flood_volume_hm3")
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
        gaps = {name: [self._yearly(name, account) for account in _ACCOUNTS] for name in self._finished}
        rows = [[figure for gap in each for figure in (gap.difference, gap.low, gap.high)] for each in gaps.values()]
        table = pd.DataFrame(rows, pd.Index(gaps, name="strategy"), _COLUMNS, dtype=float)
        most = table["gain"].get("perfect", 0.0)
        table.insert(0, "improvement", table.index.map(self.changes))
        return table.assign(share_of_perfect=table["gain"] / (most if most > 0 else float("nan"))).reset_index()

    @property
    def verdicts(self) -> tuple[str, ...]:
        """What the best improvement would bring, the most that any could, and how sure that is."""
        if not (made := [name for name in self._finished if name != "perfect"]):
            return ("No improvement could be measured. The warnings say why.",)
        first = f'With {self.changes[made[0]]}, "{self.strategy}" would earn ' + self._brings(made[0])
        if self._yearly(made[0]).difference <= 0:
            first = f'No change that was tried would earn more than "{self.strategy}" does now.'
        elif len(made) > 1:
            first += f" That is the most of the {len(made)} changes that were tried."
        most = "A perfect forecast, which shows the most that any could bring, would earn "
        perfect = most + self._brings("perfect") if "perfect" in self._finished else ""
        return tuple(filter(None, [first, perfect, self._basis(made), str(self.comparison.seasons)]))

    @property
    def _finished(self) -> list[str]:
        finished = self.comparison.strategies
        names = [name for name in finished if name in self.changes and self.strategy in finished]
        return sorted(names, key=lambda name: name == "perfect")

    def _yearly(self, name: str, account: str = "value") -> Difference:
        ours, theirs = (np.array(by_season(self.comparison.strategies[n], account)) for n in (name, self.strategy))
        seasons_a_year = len(ours) / self.years
        return Difference.between((ours * seasons_a_year).tolist(), (theirs * seasons_a_year).tolist())

    def _brings(self, name: str) -> str:
        gain, flood = self._yearly(name), self._yearly(name, "flood_volume_hm3").difference
        money = gain.in_words(f"{self.provenance.money} a year") + gain.interval_in_words()
        floods = sentence(", and flood {:hm3} a year {}", abs(flood), "more" if flood > 0 else "less") if flood else ""
        return money + floods + "."

    def _basis(self, made: list[str]) -> str:
        seasons = len(self.comparison.seasons.kept)
        basis = f"This rests on {counted(seasons, 'season')} in {counted(round(self.years), 'year')}, and no other day."
        noisy = sum(bool(gain.within_noise) and not gain.is_tie for gain in map(self._yearly, made))
        doubt = "One season gives no interval" if seasons == 1 else f"{noisy} of the {len(made)} gains may be luck"
        return f"{basis} {doubt}: add seasons, with extend = true if need be." if noisy or seasons == 1 else basis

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
    words |= {new: f'{words[new]} ("{new}")' for new in own} | {"perfect": "a perfect forecast"}
    source = Provenance.of(case, strategy=name, changes=changes, start=start, end=end)
    seasons = result.seasons.kept
    days = sum((season.last + case.clock.step - season.first for season in seasons), pd.Timedelta(0))
    return Worth(
        provenance=replace(source, synthetic=True),
        warnings=result.warnings,
        strategy=name,
        changes=words,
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
    warning = max(clock.tick * ceil(clock.ticks_per_step), min(DAY, clock.tick * max(clock.horizon_ticks // 4, 1)))
    earlier = [{"earlier": step_label(warning * times)} for times in (1, 3)]
    return [{"error": 0.75}, {"error": 0.5}, {"bias": 0}, {"spread": 1.5}, *earlier]


def _name_of(forecast: str, keys: Mapping[str, Any]) -> str:
    return " ".join([forecast, *(f"{key}={setting_text(value)}" for key, value in keys.items())])
