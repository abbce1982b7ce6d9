"""The verdict of a verification, which its page and the terminal share."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from sohopy.report.units import Units, cell, percent
from sohopy.report.wording import counted, listed
from sohopy.studies.skill.verify import Verification
from sohopy.verification.blocks import FEWEST_BLOCKS

_MEANS = ["crps", "crps_reliability", "crps_potential", "mae", "bias", "coverage_80", "crps_skill_climatology"]
_COVERAGE_MARGIN = 0.1
_SIGNIFICANT = 0.05
_EVEN_COUNTS = 0.9
_SHARES = ("coverage_80", "overall_value", "pod", "foh")
_SKILLS = ("crps_skill_climatology", "crps_skill_persistence", "brier_skill", "roc_area")
_P_VALUES = ("t_test_p", "resampling_p")


@dataclass(frozen=True, eq=False)
class Verdict:
    """`result` has each forecast once. `twins` names, for a strategy there, the others that scored just the same."""

    result: Verification
    twins: dict[str, list[str]]

    @staticmethod
    def of(result: Verification) -> "Verdict":
        alike: dict[str, list[str]] = {}
        for name, rows in result.scores.groupby("strategy", sort=False):
            scores = rows.set_index(["site", "lead"])[["count", *_MEANS, "rmse"]].dropna(subset="crps")
            alike.setdefault(scores.to_csv(float_format="%.10g") if len(scores) else str(name), []).append(str(name))
        twins = {first: others for first, *others in alike.values() if others}
        return Verdict(_without(result, [name for others in twins.values() for name in others]), twins)

    @property
    def scores(self) -> pd.DataFrame:
        return self.result.scores.dropna(subset="crps")

    @property
    def means(self) -> pd.DataFrame:
        """Average each strategy's scores, best first, over the sites and leads that all have.

        A short forecast must not win by being short.
        """
        sharers = self.scores.groupby(["site", "lead"])["strategy"].transform("size")
        means: pd.DataFrame = self.scores[sharers == sharers.max()].groupby("strategy", sort=False)[_MEANS].mean()
        return means.sort_values("crps", kind="stable")

    @property
    def ranked(self) -> list[str]:
        """The strategies that do not see the future, best first, or else those that do."""
        names = list(self.means.index)
        return [name for name in names if name != "perfect"] or names

    def answer(self, units: Units) -> str:
        if self.scores.empty:
            return "No forecast has an observation to be scored against."
        best, *rivals = self.ranked
        crps = f"{cell(self.means['crps'][best] * units.factor('m3s'))} {units.label('m3s')}"
        covered = self.means["coverage_80"][best]
        answer = f'"{best}" has the lowest mean CRPS, {crps}' if rivals else f'"{best}" has a mean CRPS of {crps}'
        skills = self.scores[self.scores["strategy"] == best].dropna(subset="crps_skill_climatology")
        if len(skills) and best != "climatology":
            beaten = skills["crps_skill_climatology"].gt(0).groupby(skills["lead"]).all()
            everywhere = " at every site" if skills["site"].nunique() > 1 else ""
            answer += f", and beats climatology{everywhere} at {beaten.sum()} of {counted(len(beaten), 'lead')}"
        if np.isnan(covered):
            return f"{answer}."
        width = "about right" if abs(covered - 0.8) <= _COVERAGE_MARGIN else "too few" if covered < 0.8 else "too many"
        return f"{answer}. Its 80% range holds {percent(covered)} of the observations, which is {width}."

    def findings(self) -> list[str]:
        """Say whether the best forecast's lead is more than luck, how its alerts did, and which forecasts are twins."""
        if self.scores.empty:
            return []
        best, *rivals = self.ranked
        same = [_same_forecast(first, others) for first, others in self.twins.items()]
        tables, names = self.result.provenance.settings.get("forecasts", {}), self.means.index
        likes = {name: tables[name]["like"] for name in names if "like" in tables.get(name, ())}
        made = [f'"{name}" is synthetic, made from "{like}" and the observed flows.' for name, like in likes.items()]
        return [
            *filter(None, (self._lead(best, rivals[0]) if rivals else "", self._alerts(best))),
            *same,
            *made,
            *self._uneven(),
        ]

    def _uneven(self) -> list[str]:
        counts = self.scores.groupby("strategy")["count"].max()
        found = f'"{counts.idxmax()}" is scored on {counts.max():,} issues and "{counts.idxmin()}" on {counts.min():,}'
        uneven = counts.min() < _EVEN_COUNTS * counts.max()
        return [f"{found}, so their means are of different days. The tests take the days they share."] if uneven else []

    def _lead(self, best: str, second: str) -> str:
        """Resampling decides, unless the record has too few blocks for it."""
        tests = self.result.significance
        if tests.empty:
            return ""
        pair = tests[
            tests["strategy"].isin([best, second]) & tests["against"].isin([best, second]) & (tests["count"] > 0)
        ]
        if pair.empty:
            return ""
        few = pair["blocks"] < FEWEST_BLOCKS
        clear = pair["resampling_p"].mask(few, pair["t_test_p"]) < _SIGNIFICANT
        ahead = (pair["difference"] < 0) == (pair["strategy"] == best)
        where = counted(len(pair), "lead") if pair["site"].nunique() == 1 else f"{len(pair)} sites and leads"
        test = "by the t test" if few.all() else "by resampling"
        if not clear.any():
            return f'Its lead over "{second}" may be luck: it is clear at none of {where} (p < {_SIGNIFICANT}, {test}).'
        return (
            f'It is clearly better than "{second}" at {(clear & ahead).sum()} of {where}, and clearly worse at '
            f"{(clear & ~ahead).sum() or 'none'} (p < {_SIGNIFICANT}, {test})."
        )

    def _alerts(self, best: str) -> str:
        counts = self.result.alert_counts
        if counts.empty:
            return ""
        own = counts[(counts["strategy"] == best) & (counts["level"] == "high")]
        totals = own[own["persistence"] == own["persistence"].max()][
            ["hits", "misses", "false_alarms", "correct_rejections"]
        ]
        hits, misses, false_alarms, quiet = map(int, totals.sum())
        if not hits + misses + false_alarms + quiet:
            return "No alerts were counted: the record is too short for their percentiles. Give flows in [alerts]."
        alarms = counted(false_alarms, "false alarm")
        if not hits + misses:
            return f"No high flow came. Counted at each site and lead, its alerts gave {alarms}."
        caught = f"caught {hits:,} of {counted(hits + misses, 'high flow')}"
        return f"Counted at each site and lead, its alerts {caught}, with {alarms}."


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    """Write each score that has no unit in the one way that it has in every table, chart and sentence."""
    formats: dict[str, Callable[[Any], str]] = {
        **dict.fromkeys(_SHARES, percent),
        **dict.fromkeys(_SKILLS, "{:z.2f}".format),
        **dict.fromkeys(_P_VALUES, lambda p: f"{p:.3f}" if p >= 0.001 else "<0.001"),
    }
    return table.assign(
        **{key: table[key].map(how, na_action="ignore") for key, how in formats.items() if key in table}
    )


def _same_forecast(first: str, others: list[str]) -> str:
    names = listed([f'"{name}"' for name in others])
    return f'{names} {"uses" if len(others) == 1 else "use"} the same forecast as "{first}".'


def _without(result: Verification, strategies: list[str]) -> Verification:
    tables = {each.name: getattr(result, each.name) for each in fields(result)}
    kept = {
        name: table[~table.filter(["strategy", "against"]).isin(strategies).any(axis=1)]
        for name, table in tables.items()
        if isinstance(table, pd.DataFrame) and len(table)
    }
    return replace(result, **kept)  # type: ignore[arg-type]
