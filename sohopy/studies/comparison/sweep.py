"""What a sweep shows: energy against floods at each value, and the gain on the case as written."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from sohopy.studies.comparison.settings import setting_text
from sohopy.studies.comparison.significance import Difference
from sohopy.studies.comparison.standings import DIFFERENCE_COLUMNS, Standings, by_season

_DECIMALS = 6  # Of a GWh or an hm3: less is rounding.


@dataclass(frozen=True, eq=False)
class SweepPoint:
    """The standings at one value of the option.

    `comparable` is False where the option changes how a season is valued, as a penalty or a price does. Values then
    compare only within the point, which has a bound of its own.
    """

    option: str
    setting: Any
    comparable: bool
    standings: Standings


def sweep_table(written: Standings, points: Sequence[SweepPoint]) -> pd.DataFrame:
    """Make a row for each strategy and value. `energy_gwh` is production plus storage."""
    table = pd.concat([_rows(written, point) for point in points], ignore_index=True)
    table["energy_gwh"] = table["production_gwh"] + table["storage_gwh"]
    table["efficient"] = _efficient(table)
    order = {name: place for place, name in enumerate(written.strategies)}
    return table.sort_values("strategy", key=lambda names: names.map(order), kind="stable", ignore_index=True)


def _rows(written: Standings, point: SweepPoint) -> pd.DataFrame:
    gains = [
        asdict(Difference.between(by_season(simulation), by_season(written.strategies[name])))
        if point.comparable and name in written.strategies
        else {}
        for name, simulation in point.standings.strategies.items()
    ]
    table = point.standings.ranking().join(pd.DataFrame(gains, columns=DIFFERENCE_COLUMNS))
    table.insert(0, "option", point.option)
    table.insert(1, "setting", setting_text(point.setting))
    table = table.assign(bound=point.standings.bound, comparable=point.comparable)
    return table.astype(dict.fromkeys(["bound", "difference", "low", "high"], float))


def _efficient(table: pd.DataFrame) -> list[bool]:
    """Mark the values that no other beats, with more energy at no more flooding or less flooding at no loss."""
    goods = np.round(table[["energy_gwh", "flood_volume_hm3"]].to_numpy(float) * [1, -1], _DECIMALS)
    names = table["strategy"].to_numpy()
    return [
        not ((names == name) & (goods >= own).all(axis=1) & (goods > own).any(axis=1)).any()
        for name, own in zip(names, goods, strict=True)
    ]
