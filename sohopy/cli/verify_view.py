"""A verification in the terminal: its verdict, on one screen. The report and the saved tables hold the rest."""

import numpy as np
import pandas as pd

from sohopy.cli.screen import Screen
from sohopy.report.skill import Verdict, formatted
from sohopy.studies.skill.verify import Verification

_MOST_ROWS = 10
_SCORES = {
    "crps": "CRPS_m3s",
    "mae": "MAE_m3s",
    "bias": "bias_m3s",
    "crps_skill_climatology": "skill",
    "coverage_80": "in 80% range",
}
_KEY = (
    "CRPS is the mean error of the whole forecast, and MAE that of its mean. Skill is 0 for climatology and 1 for a "
    "perfect forecast. Add --open or --out DIR for the scores by site, lead and event."
)


def show_verification(result: Verification, screen: Screen) -> None:
    truth = f"the reference simulation in {result.reference}" if result.reference else "observations"
    screen.title(f"{result.provenance.case}: forecasts against {truth}\n")
    verdict = Verdict.of(result)
    screen.title(verdict.answer(screen.units))
    if verdict.scores.empty:
        return
    screen.say("\n".join(verdict.findings()))
    means = verdict.means
    if len(means) > 1:
        shown = f", the best {_MOST_ROWS} of {len(means)}" if len(means) > _MOST_ROWS else ""
        screen.table(_headed(means.head(_MOST_ROWS)), f"Means over the sites and leads that all have{shown}")
    else:
        over = ", as means over the sites" if verdict.scores["site"].nunique() > 1 else ""
        screen.table(_headed(_by_lead(verdict.scores)), f"By lead{over}")
    screen.say(f"\n{_KEY}")


def _by_lead(scores: pd.DataFrame) -> pd.DataFrame:
    """Keep the first lead, the last, and some evenly between."""
    means: pd.DataFrame = scores.groupby("lead")[list(_SCORES)].mean()
    return means.iloc[np.unique(np.linspace(0, len(means) - 1, _MOST_ROWS).round().astype(int))]


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return formatted(table[list(_SCORES)]).dropna(axis=1, how="all").rename(columns=_SCORES)
