"""The tables of a comparison, which its page and the terminal share. Every amount is that of a mean season."""

from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd

from sohopy.report.units import Units, cell
from sohopy.sentences import figure
from sohopy.studies.comparison.compare import Comparison
from sohopy.studies.comparison.descriptions import footing_words
from sohopy.studies.comparison.footing import YARDSTICKS
from sohopy.studies.comparison.significance import CONFIDENCE
from sohopy.studies.comparison.standings import DIFFERENCE_COLUMNS, Group, Standings
from sohopy.studies.comparison.worth import Worth
from sohopy.system.words import listed

INTERVAL = f"{CONFIDENCE:.0%} interval"
# Headings break into lines, so that a table fits a terminal of 100 columns.
_ACCOUNTS = {
    "production_gwh": "production\na season\n_gwh",
    "spillage_gwh": "spillage\na season\n_gwh",
    "storage_gwh": "stored\na season\n_gwh",
    "energy_gwh": "production\n+ stored\na season\n_gwh",
    "flood_volume_hm3": "flood\na season\n_hm3",
    "flood_days": "flood\ndays a\nseason",
    "overflow_hm3": "overflow\na season\n_hm3",
    "shortage_hm3": "shortage\na season\n_hm3",
    "reversals": "reversals\na season",
}
_PAPER = ["mean_turbine_flow_m3s", "production_gwh", "spillage_gwh", "storage_gwh", "flood_volume_hm3", "flood_days"]
_FAILURES = ["overflow_hm3", "shortage_hm3"]


def groups_of(standings: Standings) -> list[Group]:
    return sorted(standings.groups, key=lambda group: group.footing != standings.main)


def gaps_to_leader(result: Comparison) -> pd.DataFrame:
    """Compute what each strategy earns more than the leader in a mean season, with its interval."""
    leader = result.leader
    rows = {name: asdict(result.standings.lead(name, leader)) for name in result.strategies if leader}
    return pd.DataFrame(rows.values(), list(rows), DIFFERENCE_COLUMNS)[["difference", "low", "high"]].astype(float)


def rankings(result: Comparison, units: Units) -> Iterator[tuple[str, pd.DataFrame]]:
    """Rank the strategies of each footing in a table of their own, under a title that says what the footing is."""
    ranking = result.ranking.set_index("strategy").join(gaps_to_leader(result))
    regret = {f"regret\na season\n({units.money})": ranking["regret"] / len(result.seasons.kept)}
    of_bound = {"share\nof the\nbound": shares(ranking["share_of_bound"])}
    table = pd.DataFrame(
        {
            f"value\na season\n({units.money})": ranking["value"] / len(result.seasons.kept),
            f"against the\nbest forecast\n({units.money} a season)": ranking["difference"],
            f"its {INTERVAL}": intervals(ranking["low"], ranking["high"]),
            "relative\nvalue": shares(ranking["relative_value"]),
            **(of_bound if (ranking["share_of_bound"] >= 0).all() else regret),  # A share of a loss would mislead.
            "mean\nCRPS\n_m3s": ranking["crps"],
        }
    ).dropna(axis=1, how="all")
    for group in groups_of(result.standings):
        yield _title(result, group, units), marked(table.loc[list(group.strategies)], result.standings)


def _title(result: Comparison, group: Group, units: Units) -> str:
    title = f"Operated with {footing_words(group.footing)}"
    totals = {name: getattr(group, name) for name in YARDSTICKS if name not in group.strategies}
    means = {name: total / len(result.seasons.kept) for name, total in totals.items() if total is not None}
    earned = [f"{name} earns {units.worth(mean)}" for name, mean in means.items()]
    return f"{title}, where {listed(earned)} a season" if earned and group.footing.takes_forecast else title


def key_sentences(result: Comparison, units: Units) -> list[str]:
    """Say what the rankings' columns mean."""
    bound = None if result.bound is None else result.bound / len(result.seasons.kept)
    sentences = [
        "Value is the revenue, less penalties, plus the change in the worth of the stored water.",
        "Relative value is the share that a strategy earns of what a perfect forecast adds to climatology, "
        "with all three operated alike.",
        f"The bound is the most that hindsight could earn in a mean season: {units.worth(bound)}. Regret is the "
        "bound less the value.",
    ]
    if steps := result.standings.crps_steps:
        sentences.append(f"CRPS is the forecast's error, over the steps ahead that all have (up to {steps}).")
    return [*sentences, "* rests on synthetic data."] if result.standings.synthetic else sentences


def accounts_tables(result: Comparison) -> Iterator[tuple[str, pd.DataFrame]]:
    """Make the rows of Tables 3 and 4 in Boucher et al. (2012), and then overflow and shortage if there was any."""
    ranking = marked(result.ranking.set_index("strategy").loc[names_by_footing(result.standings)], result.standings)
    yield "Energy and floods", _by_season(ranking[[*_PAPER, "reversals"]], result)
    if ranking[_FAILURES].round(9).any(axis=None):
        yield "Overflow and shortage", _by_season(ranking[_FAILURES], result)


def sweep_table(result: Comparison, sweep: pd.DataFrame, units: Units) -> pd.DataFrame:
    """Show each setting's value, with its gain on the case as written or else its regret, and its energy and floods."""
    sweep, seasons = sweep.set_index("strategy"), len(result.seasons.kept)
    columns = {"setting": sweep["setting"], f"value\na season\n({units.money})": sweep["value"] / seasons}
    if sweep["comparable"].all():
        columns[f"against the case\nas written\n({units.money} a season)"] = sweep["difference"]
        columns[f"its {INTERVAL}"] = intervals(sweep["low"], sweep["high"])
    else:
        columns[f"regret\na season\n({units.money})"] = sweep["regret"] / seasons
    trade = _by_season(sweep[["energy_gwh", "flood_volume_hm3", "flood_days"]], result)
    table = pd.concat([pd.DataFrame(columns), trade], axis=1).dropna(axis=1, how="all")
    return marked(table.assign(best_trade=sweep["efficient"].map({True: "yes", False: ""})), result.standings)


def sweep_note(sweep: pd.DataFrame) -> str:
    note = "At a best trade, no other setting gives more energy or less flooding without losing on the other."
    own_bounds = f" Each {sweep['option'].iloc[0]} has a bound of its own, so values compare only at the same setting."
    return note if sweep["comparable"].all() else note + own_bounds


def improvements_table(result: Worth, units: Units) -> pd.DataFrame:
    table = result.improvements.set_index("improvement")
    floods = units.convert(table)
    columns = {
        f"gain a year\n({units.money})": table["gain"],
        f"its {INTERVAL}": intervals(table["gain_low"], table["gain_high"]),
        "share of a perfect\nforecast's gain": shares(table["share_of_perfect"]),
        "change in flood\na year_hm3": table["flood_change_hm3"],
        f"its {INTERVAL} ({units.label('hm3')})": intervals(
            floods["flood_change_low_hm3"], floods["flood_change_high_hm3"]
        ),
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def names_by_footing(standings: Standings) -> list[str]:
    return [name for group in groups_of(standings) for name in group.strategies]


def intervals(low: "pd.Series[float]", high: "pd.Series[float]") -> "pd.Series[str]":
    """An interval of no width is that of a strategy against itself, and is left out."""
    return (low.map(cell).astype(object) + " to " + high.map(cell)).where(low.abs() + high.abs() > 0)


def shares(values: "pd.Series[float]") -> "pd.Series[str]":
    return (values.round(3) + 0.0).map("{:.1%}".format, na_action="ignore")


def marked(table: pd.DataFrame, standings: Standings) -> pd.DataFrame:
    names = [f"{name} *" if name in standings.synthetic else name for name in table.index]
    return table.set_axis(pd.Index(names, name="strategy"))


def _by_season(table: pd.DataFrame, result: Comparison) -> pd.DataFrame:
    means = {column: table[column] / len(result.seasons.kept) for column in _ACCOUNTS if column in table}
    counts = {column: means[column].round(1).map(figure) for column in ("flood_days", "reversals") if column in means}
    return table.assign(**means | counts).rename(columns=_ACCOUNTS | {_PAPER[0]: "mean\nturbine\nflow\n_m3s"})
