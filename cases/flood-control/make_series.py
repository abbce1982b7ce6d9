"""Write the synthetic series of the flood-control case: `python cases/flood-control/make_series.py`."""

from pathlib import Path

import numpy as np
import pandas as pd

DAYS = pd.date_range("2017-10-01", "2024-03-15", name="time")
ISSUES = pd.date_range("2024-01-10", "2024-03-05")  # The last is this morning's, with the next flood in view.
LEADS, MEMBERS = 7, 10
GREAT_STORM = {"2024-02-02": 300.0, "2024-02-03": 950.0, "2024-02-04": 700.0}  # Rain that runs off, as m3/s.
NEXT_STORM = {"2024-03-06": 300.0, "2024-03-07": 1100.0, "2024-03-08": 800.0}
STORAGES, LEVELS = [0, 30, 80, 130, 180], [210, 228, 241, 249, 255]
NORMAL_YEAR = 1
HM3_A_DAY, CANALS, WATERWORKS = 0.0864, 5.0, 2.0


def inflows(random: np.random.Generator) -> pd.DataFrame:
    """Winter storms fall on both catchments. The creek's is the smaller, and drains faster."""
    wetness = 1 + 0.7 * np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 30) / 365)
    rain = pd.Series((random.random(len(DAYS)) < 0.15 * wetness) * random.exponential(110, len(DAYS)), DAYS)
    storms = GREAT_STORM | NEXT_STORM
    rain[pd.to_datetime(list(storms))] = list(storms.values())
    lake, creek = (rain.ewm(alpha=share, adjust=False).mean() for share in (0.35, 0.6))
    return pd.DataFrame({"lake_inflow": 10 * wetness + lake, "creek_inflow": 2 * wetness + 0.2 * creek}).round(1)


def record(flows: pd.DataFrame) -> pd.DataFrame:
    """An operator who releases more the fuller the lake is, and reads no forecast."""
    storage, rows = 90.0, []
    for inflow in flows["lake_inflow"]:
        outflow = np.interp(storage, [30, 80, 110, 130, 150, 180], [15, 18, 60, 140, 290, 740])
        rows.append((round(np.interp(storage, STORAGES, LEVELS), 2), outflow - CANALS - WATERWORKS))
        storage += (inflow - outflow) * HM3_A_DAY
    table = pd.DataFrame(rows, DAYS, ["lake_level", "intake_flow"]).round({"intake_flow": 1})
    town = table["intake_flow"].rolling(3, min_periods=1).mean() + flows["creek_inflow"]
    taken = (DAYS.day.to_numpy() - 1) * CANALS * HM3_A_DAY
    table = table.assign(town_flow=town.round(1), canal_total=taken.round(3), year_type=NORMAL_YEAR)
    return table[ISSUES[0] - pd.Timedelta(days=9) :]


def forecasts(flows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """The true flows times an error that grows with lead. Half of its variance is common to all members."""
    rows = []
    for issue in ISSUES:
        errors = random.normal(0, 0.08, (MEMBERS + 1, LEADS)).cumsum(axis=1)
        for member, error in enumerate(errors[1:] + errors[0], start=1):
            for site, truth in flows[issue:].iloc[:LEADS].items():
                rows += [(issue, time, site, member, flow) for time, flow in (truth * np.exp(error)).round(1).items()]
    return pd.DataFrame(rows, columns=["issue_time", "valid_time", "site", "member", "flow"])


def main(folder: Path) -> None:
    random = np.random.default_rng(1)
    flows = inflows(random)
    observed = flows.join(record(flows))[: ISSUES[-1]]
    observed.loc[ISSUES[-1], [*flows, "intake_flow", "town_flow"]] = np.nan  # Today's flows are yet to come.
    observed.to_csv(folder / "observed.csv", lineterminator="\n")
    forecasts(flows, random).to_csv(folder / "forecasts.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(__file__).parent)
