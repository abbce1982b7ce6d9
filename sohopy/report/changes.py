"""What changed since the last issue's plan, in the words and the table that the page and the terminal share."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sohopy.report.units import Units, cell
from sohopy.report.wording import listed
from sohopy.studies.planning.explanation.changes import Changes, differ
from sohopy.system.river.limits import in_words

TITLE = "Since the last issue"
_CAUSES = {
    "forecast_m3s": "the new forecast",
    "state_m3s": "the water in the lakes",
    "limits_m3s": "the limits",
    "sharing_m3s": "the forecast's uncertainty",
    "fix_m3s": "the release that you fixed",
}
_NAMED = 3


def change_sentences(changes: Changes, units: Units) -> list[str]:
    if changes.releases.empty:
        return [changes.note] if changes.note else []
    moved = _moved(changes)
    plan = f"the plan for {cell(changes.date)}"
    releases = [_release(row, plan, units) for row in moved.head(_NAMED).to_dict("records")]
    facts = (_inflow(changes, units), changes.note or _storages(changes, units), _limits(changes, units))
    return [*(releases or [f"The releases are as {plan} expected."]), *filter(None, facts)]


def changes_table(changes: Changes) -> pd.DataFrame:
    """Show the causes as figures, where there are more reservoirs than the sentences name."""
    if len(changes.releases) <= _NAMED:
        return pd.DataFrame()
    headings = {"expected_m3s": "expected_m3s", "release_m3s": "now_m3s"}
    headings |= {cause: f"due to {words}_m3s" for cause, words in _CAUSES.items() if changes.releases[cause].any()}
    return _moved(changes)[["reservoir", *headings]].rename(columns=headings)


def _moved(changes: Changes) -> pd.DataFrame:
    """Pick the reservoirs whose release is not as expected, the greatest change first."""
    table = changes.releases
    size = (table["release_m3s"] - table["expected_m3s"]).abs()
    moved = size[differ(table["release_m3s"], table["expected_m3s"])]
    return table.loc[moved.sort_values(ascending=False).index]


def _release(row: dict[Any, Any], plan: str, units: Units) -> str:
    change = row["release_m3s"] - row["expected_m3s"]
    causes = sorted((cause for cause in _CAUSES if abs(row[cause]) > 0.02 * abs(change)), key=lambda c: -abs(row[c]))
    parts = [f"{_CAUSES[cause]} ({'+' if row[cause] > 0 else ''}{units.amount(row[cause], 'm3s')})" for cause in causes]
    why = _CAUSES[causes[0]] if len(causes) == 1 else listed(parts)
    return (
        f"The release from {units.name(row['reservoir'])} is {units.amount(abs(change), 'm3s')} "
        f"{'more' if change > 0 else 'less'} than the {units.amount(row['expected_m3s'], 'm3s')} that {plan} expected, "
        f"because of {why}."
    )


def _inflow(changes: Changes, units: Units) -> str:
    if changes.inflows.empty:
        return ""
    earlier, now = (units.amount(changes.inflows[column].sum(), "m3s") for column in ("earlier_m3s", "now_m3s"))
    what = f"The mean inflow forecast through {cell(changes.inflows['until'].iloc[0])}"
    what += ", over all sites," if len(changes.inflows) > 1 else ""
    return f"{what} is still {now}." if earlier == now else f"{what} went from {earlier} to {now}."


def _storages(changes: Changes, units: Units) -> str:
    def phrases() -> Iterator[str]:
        gaps = changes.releases.set_index("reservoir").eval("storage_hm3 - expected_storage_hm3")
        assert isinstance(gaps, pd.Series)
        for lake, gap in gaps.sort_values(key=abs, ascending=False).head(_NAMED).items():
            if abs(gap) > 1e-3:
                yield f"{units.amount(abs(gap), 'hm3')} {'more' if gap > 0 else 'less'} in {units.name(str(lake))}"

    return f"There is {found} than it expected." if (found := listed([*phrases()])) else ""


def _limits(changes: Changes, units: Units) -> str:
    names = [f"the {in_words(key)} at {units.name(element)}" for element, key in changes.limits]
    return f"Changed, or newly in view: {listed(names, _NAMED)}." if names else ""
