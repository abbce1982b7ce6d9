"""How good each strategy's forecasts were, and what they were worth."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from sohopy.case import Case
from sohopy.errors import InputError, bad_argument, suggest
from sohopy.forecasts.forecaster import Forecaster
from sohopy.logs import logs_warnings
from sohopy.series import ForecastArchive
from sohopy.studies.results import Provenance, Result, once_each, plain
from sohopy.studies.skill.reference import against_reference
from sohopy.studies.skill.samples import (
    Sample,
    baseline_sample,
    forecasting_strategies,
    prepared_archives,
    sites_of,
)
from sohopy.studies.skill.significance import significance_rows
from sohopy.studies.skill.tables import Scorer, Site
from sohopy.studies.skill.thresholds import Given, with_thresholds
from sohopy.system.casefile.thresholds import VerifySettings
from sohopy.system.time.wall_clock import in_local_time
from sohopy.verification.scores import Scores

Prepared = Sequence[tuple[Forecaster, ForecastArchive]]

_REFERENCES = {"climatology": "the same dates of an earlier year", "persistence": "a flow before the issue"}
# Where a curve's own columns begin. In the summary they become lists, in one entry for each curve.
_CURVES = {"rank_histograms": "rank", "reliability": "bin", "roc": "probability", "economic_value": "cost_loss"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verification(Result):
    """Flows and their errors are in m3/s. An undefined score is NaN, and its row's `undefined` is {score: reason}.

    `reference` names the simulation that stood in for the observations, if one did.
    A table that the case gives no rows is empty. docs/scores.md describes every column.
    """

    reference: str | None = None
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    seasonal_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    event_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    seasonal_event_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    significance: pd.DataFrame = field(default_factory=pd.DataFrame)
    rps_significance: pd.DataFrame = field(default_factory=pd.DataFrame)
    rmse_significance: pd.DataFrame = field(default_factory=pd.DataFrame)
    brier_significance: pd.DataFrame = field(default_factory=pd.DataFrame)
    alert_counts: pd.DataFrame = field(default_factory=pd.DataFrame)
    early_warning: pd.DataFrame = field(default_factory=pd.DataFrame)
    group_weights: pd.DataFrame = field(default_factory=pd.DataFrame)
    rank_histograms: pd.DataFrame = field(default_factory=pd.DataFrame)
    reliability: pd.DataFrame = field(default_factory=pd.DataFrame)
    roc: pd.DataFrame = field(default_factory=pd.DataFrame)
    economic_value: pd.DataFrame = field(default_factory=pd.DataFrame)

    def _frames(self) -> dict[str, pd.DataFrame]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}

    def _fields(self) -> dict[str, Any]:
        return {"reference": self.reference} | {
            name: _curves(table, _CURVES[name]) if name in _CURVES and len(table) else plain(table).to_dict("records")
            for name, table in self._frames().items()
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            name: table.assign(undefined=table["undefined"].map(reasons_in_words)) if "undefined" in table else table
            for name, table in self._frames().items()
            if len(table)
        }


def reasons_in_words(undefined: Mapping[str, str]) -> str:
    """As in "nse, kge: the observations do not vary"."""
    return "; ".join(
        f"{', '.join(name for name in undefined if undefined[name] == reason)}: {reason}"
        for reason in dict.fromkeys(undefined.values())
    )


def _curves(table: pd.DataFrame, first: str) -> list[dict[Any, Any]]:
    """The curves of single probability thresholds would be most of the summary, and are left to the table."""
    keys = table.loc[:, :first].iloc[:, :-1]
    points = plain(table.loc[:, first:].filter(regex="^(?!value_at_)"))
    starts = np.flatnonzero(~keys.duplicated())
    lists = {name: np.split(column.to_numpy(object), starts[1:]) for name, column in points.items()}
    curves = plain(keys.iloc[starts]).to_dict("records")
    for position, curve in enumerate(curves):
        curve |= {name: parts[position].tolist() for name, parts in lists.items()}
        reasons = {name: reason for point in curve["undefined"] for name, reason in point.items()}
        curve["undefined"] = {name: reason for name, reason in reasons.items() if name in curve}
    return curves


@logs_warnings
@in_local_time
def verify(
    case: Case,
    strategies: str | Sequence[str] | None = None,
    *,
    high: Given | Sequence[Given] | None = None,
    low: Given | Sequence[Given] | None = None,
    season: str | None = None,
    reference: Any = None,
) -> Verification:
    """Score the forecasts that were issued within the case's seasons, or all of them if it has none.

    Parameters
    ----------
    case : Case
        The river and its series, from `load_case`.
    strategies : sequence of str, optional
        Whose forecasts to score, as each prepares them. The default is all of the case's that have one.
    high, low : float, str or a sequence of them, optional
        The events to score, in place of the case's: flows in m3/s, or percentiles such as "p90".
    season : str, optional
        A season of the year, such as "Dec-Feb", to which every table is kept.
    reference : str, path, DataFrame or mapping, optional
        Simulated flows to score against in place of the observations: a file, data, or a table of keys like those
        of `[[observed]]`. They also give the percentiles and the baselines. Strategies still learn from observations.

    Returns
    -------
    Verification
        The tables of scores, economic value and significance.

    Examples
    --------
    >>> import sohopy
    >>> case = sohopy.load_case(sohopy.write_example("river"))
    >>> sohopy.verify(case, ["ensemble"]).scores["lead"].tolist()
    [0, 1, 2, 3, 4, 5, 6]
    """
    settings = _in_season(with_thresholds(case, case.spec.verify, high=high, low=low), season)
    chosen = forecasting_strategies(case, [strategies] if isinstance(strategies, str) else strategies)
    prepared = {name: prepared_archives(case, strategy) for name, strategy in chosen.items()}
    rows: dict[str, list[Scores]] = {}
    warnings = [
        *case.warnings,
        *(w for parts in prepared.values() for part in parts for each in part for w in each.warnings),
    ]
    sites = list(dict.fromkeys(site for strategy in chosen.values() for site in sites_of(case, strategy)))
    if reference is not None:
        case, reference = against_reference(case, reference, sites)
        sites = [site for site in sites if site in case.observed.names]
        warnings += case.observed.warnings
    for name in sites:
        if samples := _samples(case, prepared, name, settings.months[season] if season else None):
            site = _site(case, name, settings.at(name), list(samples.values()))
            warnings += _site_warnings(site, samples, reference or "[[observed]]")
            for table, scores in _site_rows(site, samples):
                rows.setdefault(table, []).append(scores)
    tables = {name: _joined(parts, list(chosen)) for name, parts in rows.items()}
    warnings += _unscored(case, tables.get("scores"), chosen, season)
    if "roc" in tables:
        tables["roc"] = _corners(tables["roc"])
    if weights := list(_group_weights(prepared)):
        tables["group_weights"] = pd.concat(weights, ignore_index=True)
    return Verification(
        provenance=Provenance.of(case, strategies=list(chosen), high=high, low=low, season=season, reference=reference),
        reference=reference,
        warnings=once_each(warnings),
        **tables,
    )


def _in_season(settings: VerifySettings, season: str | None) -> VerifySettings:
    if season is None:
        return settings
    if season not in settings.months:
        raise InputError(bad_argument("season", f'there is no season "{season}". {suggest(season, settings.months)}'))
    return settings.model_copy(update={"months": {season: settings.months[season]}})


def _samples(
    case: Case, prepared: Mapping[str, Prepared], site: str, months: Sequence[int] | None
) -> dict[str, Sample]:
    found = {name: Sample.of(case, [archive for _, archive in parts], site) for name, parts in prepared.items()}
    if months:
        found = {name: sample and sample.in_months(months) for name, sample in found.items()}
    return {name: sample for name, sample in found.items() if sample}


def _site(case: Case, name: str, settings: VerifySettings, samples: Sequence[Sample]) -> Site:
    baselines = {baseline: baseline_sample(case, baseline, samples) for baseline in _REFERENCES}
    return Site(case, name, settings, baselines, max(int(sample.leads[-1]) for sample in samples))


def _site_rows(site: Site, samples: Mapping[str, Sample]) -> Iterator[tuple[str, Scores]]:
    for strategy, sample in samples.items():
        yield from Scorer(site, strategy, sample).rows()
    yield from significance_rows(site, samples)


def _site_warnings(site: Site, samples: Mapping[str, Sample], record: str) -> Iterator[str]:
    if all(np.isnan(sample.crps).all() for sample in samples.values()):
        yield f'No forecast for "{site.name}" has an observation. Add that series, for those dates, to {record}.'
        return
    for baseline, needs in _REFERENCES.items():
        if site.baselines[baseline] is None:
            yield f'There is no skill against {baseline} for "{site.name}": the observations lack {needs}.'
    leads = site.settings.early_warning.leads
    for name, sample in samples.items():
        if dropped := int(np.nansum(sample.pairs.where_observed(sample.pairs.dropped))):
            yield f'"{name}" lacks {dropped} member values for "{site.name}". The other members took their weight.'
        if leads and not set(leads) <= set(sample.leads):
            yield f'"{name}" lacks lead {leads[0]} or {leads[1]}, so it has no early-warning value.'


def _unscored(case: Case, scores: pd.DataFrame | None, chosen: Iterable[str], season: str | None) -> list[str]:
    where = (" within the seasons" if case.clock.seasons else "") + (f" for {season}" if season else "")
    if scores is None:
        raise case.fault("time.seasons", f"no forecast was issued{where}. Give other seasons, or none for all issues.")
    return [f'"{name}" issued no forecast{where}.' for name in chosen if name not in set(scores["strategy"])]


def _joined(parts: Sequence[Scores], strategies: list[str]) -> pd.DataFrame:
    """One table, in the order of the strategies."""
    flat = [part.flat() for part in parts]
    table = pd.DataFrame({name: np.concatenate([columns[name] for columns in flat]) for name in flat[0]})
    order = np.argsort(pd.Index(strategies).get_indexer(pd.Index(table["strategy"])), kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _corners(roc: pd.DataFrame) -> pd.DataFrame:
    """Of the thresholds that give the same warnings, and so the same point, only the highest."""
    return roc.drop_duplicates(["strategy", "site", "event", "lead", "warnings"], keep="last", ignore_index=True)


def _group_weights(prepared: Mapping[str, Prepared]) -> Iterator[pd.DataFrame]:
    """Only each strategy's last fit, which has the most data: its intervals take seconds."""
    for name, parts in prepared.items():
        for forecaster, archive in [part for part in parts if len(part[1].issue_times)][-1:]:
            if (table := forecaster.group_weights()) is not None:
                yield table.assign(strategy=name, used_from=archive.origins[0])[["strategy", "used_from", *table]]
