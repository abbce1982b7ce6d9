"""The page of a verification: accuracy by lead, the spread, events and their worth, and the groups' weights."""

import pandas as pd

from sohopy.report.charts.scores import MOST_LINES, ScoreCharts
from sohopy.report.charts.style import strategy_pens
from sohopy.report.pages.page import Block, Fact, Gallery, Page, Points, Table, section
from sohopy.report.skill import Verdict, formatted
from sohopy.report.units import Units, cell
from sohopy.report.wording import counted, duration, step_of
from sohopy.studies.skill.verify import Verification

_MEANS = {
    "crps": "CRPS_m3s",
    "crps_reliability": "of which reliability_m3s",
    "crps_potential": "and potential_m3s",
    "mae": "MAE_m3s",
    "bias": "bias_m3s",
    "coverage_80": "inside the 80% range",
}
_BY_LEAD = {"crps_skill_climatology": "skill on climatology", "crps_skill_persistence": "skill on persistence"}
_EVENTS = {
    "events": "times",
    "brier_skill": "Brier skill",
    "roc_area": "ROC area",
    "overall_value": "economic value",
    "pod": "POD",
    "foh": "FOH",
}
_TESTS = {"difference": "difference", "difference_low": "from", "difference_high": "to"}
_P_VALUES = {"t_test_p": "p, by the t test", "resampling_p": "p, by resampling"}
_CURVES_CAPTION = (
    "Reliable probabilities lie on the diagonal; a larger mark is more forecasts. A ROC curve is better toward the "
    "top left. Economic value is the share of a perfect forecast's saving, at the best probability to act on."
)
# With more pairs of a site and a strategy than this, curves are drawn at one lead only.
_FEW_FORECASTS = 100
# Curves that are nowhere further apart than this share of the axis look like one.
_SAME_LINE = 0.02


def verify_page(result: Verification, units: Units) -> Page:
    verdict = Verdict.of(result)
    result, scores = verdict.result, verdict.scores
    if scores.empty:
        return Page("Forecast skill", verdict.answer(units), "", [], [])
    means, best, step = verdict.means[list(_MEANS)], verdict.ranked[0], duration(step_of(result.provenance))
    pens = strategy_pens(result.scores["strategy"].unique(), result.provenance)
    order = list(dict.fromkeys([*_distinct(scores, [best, *pens]), *pens]))
    draw = ScoreCharts({name: pens[name] for name in order}, units, step, hidden=order[MOST_LINES:])
    sites = list(scores.groupby("site")["crps"].mean().sort_values(ascending=False).index)
    leads = _leads(scores, [0, 0.5, 1] if len(sites) * len(means) <= _FEW_FORECASTS else [0.5])
    sections = [
        section(
            "Accuracy",
            "CRPS is the mean error of a whole forecast distribution. Its reliability part is what calibration could "
            "remove, and its potential part is what would remain. Lower is better.",
            Table(formatted(means).rename(columns=_MEANS)),
            Gallery([chart for site in sites for chart in draw.by_lead(_at(scores, site=site))], shown=3),
            Table(
                _columns(scores, ["strategy", "site", "lead", "count"], _MEANS | _BY_LEAD),
                "Scores by lead",
                folded=True,
            ),
            _tests(result.significance, "CRPS", "_m3s"),
            _tests(result.rmse_significance, "RMSE", "_m3s"),
            _tests(result.rps_significance, "RPS"),
        ),
        section("Spread", _ranks(result, draw, sites, leads)),
        section("Events", *_events(result, draw, sites, leads), _tests(result.brier_significance, "Brier score")),
        section("Alerts", Table(_alerts(result.alert_counts), "Over all sites and leads")),
        section("Group weights", _weights(result.group_weights, draw, sites)),
    ]
    basis = f"{counted(len(sites), 'site')}, {counted(scores['lead'].nunique(), 'lead')} of {step}, "
    basis += f"up to {counted(int(scores['count'].max()), 'forecast')} at each."
    if result.reference:
        basis += f" The reference simulation in {result.reference} stands in for the observations throughout."
    findings = " ".join(verdict.findings())
    return Page("Forecast skill", verdict.answer(units), basis, _facts(best, means, units), sections, findings)


def _distinct(scores: pd.DataFrame, names: list[str]) -> list[str]:
    """Choose the strategies whose CRPS by lead would not lie on that of one already chosen."""
    curves = scores.pivot_table("crps", ["site", "lead"], "strategy")
    curves = curves.div(curves.max(axis=1).groupby("site").transform("max"), axis=0)
    chosen: list[str] = []
    for name in (name for name in names if name in curves):
        if not any((curves[name] - curves[other]).abs().fillna(curves[name]).max() <= _SAME_LINE for other in chosen):
            chosen.append(name)
    return chosen


def _at(table: pd.DataFrame, **keys: object) -> pd.DataFrame:
    return table[table[list(keys)].eq(list(keys.values())).all(axis=1)]


def _columns(table: pd.DataFrame, keys: list[str], headings: dict[str, str]) -> pd.DataFrame:
    return formatted(table.reindex(columns=[*keys, *headings])).rename(columns=headings)


def _leads(scores: pd.DataFrame, shares: list[float]) -> list[int]:
    return list(scores["lead"].drop_duplicates().quantile(shares, interpolation="lower").unique())


def _facts(best: str, means: pd.DataFrame, units: Units) -> list[Fact]:
    labels = {"crps": f"CRPS of {best}", "mae": "Its mean absolute error", "bias": "Its bias"}
    flows = means * units.factor("m3s")
    return [Fact(label, cell(flows[score][best]), units.label("m3s")) for score, label in labels.items()]


def _tests(tests: pd.DataFrame, score: str, unit: str = "") -> Table:
    keys = [key for key in ("strategy", "against", "site", "event", "lead") if key in tests]
    headings = {column: heading + unit for column, heading in _TESTS.items()} | _P_VALUES
    return Table(_columns(tests, keys, headings), f"Is the difference in {score} real?", folded=True)


def _ranks(result: Verification, draw: ScoreCharts, sites: list[str], leads: list[int]) -> Gallery:
    ranks = result.rank_histograms.dropna(subset="frequency")
    parts = (_at(ranks, site=site, lead=lead) for site in sites for lead in leads)
    caption = (
        "Where the observation fell among the members. A reliable ensemble is flat at 1. A U is too narrow, a hump "
        "too wide, and a slope biased. A forecast of one member has no ranks."
    )
    charts, wide = [draw.ranks(rows) for rows in parts if len(rows)], ranks["strategy"].nunique() > 1
    return Gallery(charts, "Rank histograms", caption, shown=3, wide=wide, keyed=False)


def _events(result: Verification, draw: ScoreCharts, sites: list[str], leads: list[int]) -> list[Block]:
    """Draw the charts of each event.

    The middle lead comes first. An event that never or always happened has no curves.
    """
    scores, keys = result.event_scores, ["site", "event", "lead"]
    if scores.empty:
        return []
    drawn = scores[scores["lead"].isin(leads) & scores["roc_area"].notna()].drop_duplicates(keys)
    order = drawn.assign(aside=drawn["lead"] != leads[len(leads) // 2], rank=drawn["site"].map(sites.index))
    curves = [table.groupby(keys) for table in (result.reliability, result.roc, result.economic_value)]
    charts = [
        chart
        for row in order.sort_values(["aside", "rank"], kind="stable").to_dict("records")
        for chart in draw.event(row, *(curve.get_group(tuple(map(row.get, keys))) for curve in curves))
    ]
    return [
        Gallery(charts, caption=_CURVES_CAPTION, shown=3),
        Points(_without_curves(scores, draw.units)),
        Table(_columns(scores, ["strategy", *keys, "threshold_m3s"], _EVENTS), "Scores by event and lead", folded=True),
    ]


def _without_curves(scores: pd.DataFrame, units: Units) -> list[str]:
    missing = scores[scores.groupby(["site", "event"])["roc_area"].transform("count") == 0]
    return [
        f"No curves for {units.event(str(event))} at {counted(rows['site'].nunique(), 'site')}: "
        f"{rows['undefined'].iloc[0]['roc_area']}."
        for event, rows in missing.groupby("event", sort=False)
    ]


def _alerts(counts: pd.DataFrame) -> pd.DataFrame:
    cells = ["hits", "misses", "false_alarms"]
    totals = counts.groupby(["strategy", "level", "persistence"], sort=False)[cells].sum()
    return totals[totals.any(axis=1)].rename_axis(index={"persistence": "issues in a row"})


def _weights(weights: pd.DataFrame, draw: ScoreCharts, sites: list[str]) -> Gallery:
    """Draw each strategy's latest fit, over all seasons of the year."""
    if weights.empty:
        return Gallery([])
    latest = weights[weights["used_from"] == weights.groupby("strategy")["used_from"].transform("max")]
    parts = (
        _at(latest, season="all", strategy=name, site=site) for name in latest["strategy"].unique() for site in sites
    )
    caption = "The fitted weight of each group of members, with its 90% interval."
    return Gallery([draw.weights(rows) for rows in parts if len(rows)], caption=caption, shown=3)
