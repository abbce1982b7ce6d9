"""Write the forecasts of the Gatineau study: `python cases/gatineau/make_forecasts.py [FOLDER]`.

The weather forecasts of 2002 and 2003 are not public, so these are SYNTHETIC: the observed weather, with seeded errors
that grow with the lead. Much of each error is common to all members, which makes the ensemble too narrow. Every figure
below is assumed. `sohopy.forecast` then turns them, and the real weather of earlier years, into inflows.
"""

import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import norm

import sohopy
from sohopy.formats.writers.netcdf import save_netcdf
from sohopy.formats.writers.writing import write_forecasts
from sohopy.series import ForecastArchive

SEED = 2003
ISSUES = pd.date_range("2002-03-01", "2003-12-31")
LEADS = np.arange(10)
ESP_MEMBERS = 23  # The years 1980 to 2002.
COMMON_SHARE = 0.6  # Of the variance of a member's error.
# For each forecast: the days in which its correlation with the real precipitation falls to 1/e, and each member's
# factor on the precipitation. The deterministic model has the finer grid; the 8 SEF members are wetter than the 9 GEM.
FORECASTS = {"ensemble": (7.0, [1.15] * 8 + [1.0] * 9), "deterministic": (9.0, [1.0])}
TEMPERATURE_ERROR = 1.0 + 0.3 * LEADS  # A standard deviation, in degrees Celsius.


def normal_scores(precipitation: pd.Series, random: np.random.Generator) -> pd.Series:
    """Each day's place among the days of its calendar month. Dry days tie, so they take their places at random."""
    months = precipitation.sample(frac=1, random_state=random).groupby(lambda day: day.month)
    levels = (months.rank(method="first") - 0.5) / months.transform("size")
    return pd.Series(norm.ppf(levels), levels.index)


def from_scores(scores: np.ndarray, months: np.ndarray, precipitation: pd.Series) -> np.ndarray:
    amounts = np.empty_like(scores)
    for month, record in precipitation.groupby(precipitation.index.month):
        amounts[months == month] = np.quantile(record, norm.cdf(scores[months == month]))
    return amounts


def synthetic_weather(observed: pd.DataFrame) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Precipitation and temperature `[issue, lead, member]` for each forecast. Both share the common errors."""
    random, shape = np.random.default_rng(SEED), (len(ISSUES), len(LEADS), 1)
    days = pd.DatetimeIndex([issue + pd.Timedelta(days=lead) for issue in ISSUES for lead in LEADS])
    truth = normal_scores(observed["precipitation"], random)[days].to_numpy().reshape(shape)
    common, forecasts = random.normal(size=(2, *shape)), {}
    for name, (memory, factors) in FORECASTS.items():
        own = random.normal(size=(2, *shape[:2], len(factors)))
        wet, warm = np.sqrt(COMMON_SHARE) * common + np.sqrt(1 - COMMON_SHARE) * own
        correlation = np.exp(-(LEADS[:, np.newaxis] + 1) / memory)
        scores = correlation * truth + np.sqrt(1 - correlation**2) * wet
        precipitation = from_scores(scores, days.month.to_numpy().reshape(shape[:2]), observed["precipitation"])
        # A temperature error lasts: it is a random walk, scaled to its size at each lead.
        error = warm.cumsum(axis=1) * (TEMPERATURE_ERROR / np.sqrt(LEADS + 1))[:, np.newaxis]
        forecasts[name] = precipitation * factors, observed["temperature"][days].to_numpy().reshape(shape) + error
    return forecasts


def write_weather(path: Path, precipitation: np.ndarray, temperature: np.ndarray) -> None:
    axes, epoch = ("issue_time", "lead", "member"), f"days since {ISSUES[0]:%Y-%m-%d}"
    variables = {
        "issue_time": ("issue_time", np.arange(len(ISSUES)), {"units": epoch}),
        "lead": ("lead", LEADS, {"units": "days"}),
        "member": 1 + np.arange(precipitation.shape[2]),
        "precipitation": (axes, np.float32(np.round(precipitation * 8) / 8), {"units": "mm"}),
        "temperature": (axes, np.float32(np.round(temperature * 4) / 4), {"units": "degC"}),
    }
    save_netcdf(xr.Dataset(variables), path, synthetic=True)


def coarse(flows: np.ndarray) -> np.ndarray:
    """Rounded by at most 0.1%, in binary, so that the file compresses well."""
    fraction, exponent = np.frexp(flows)
    return np.float32(np.ldexp(np.round(fraction * 1024) / 1024, exponent))


def ten_years_of_esp(case: sohopy.Case, ten_years: Path) -> ForecastArchive:
    """ESP for the seasons of the second case, with the members of the first. Nothing in it is synthetic."""
    seasons = tomllib.loads(ten_years.read_text(encoding="utf-8"))["time"]["seasons"]
    archive = sohopy.forecast(case.with_options({"time.seasons": seasons}), "esp").archive
    flows, weights = (
        coarse(archive.flows[:, :, :ESP_MEMBERS]),
        np.full((len(archive.flows), ESP_MEMBERS), 1 / ESP_MEMBERS),
    )
    return replace(archive, members=archive.members[:ESP_MEMBERS], flows=flows, weights=weights)


def main(folder: Path) -> None:
    observed = pd.read_csv(folder / "weather.csv", index_col="time", parse_dates=True)
    for name, weather in synthetic_weather(observed).items():
        write_weather(folder / f"weather-{name}.nc", *weather)
    case = sohopy.load_case(folder, river=False)
    for name in (*FORECASTS, "esp"):
        archive = sohopy.forecast(case, name).archive
        write_forecasts(replace(archive, flows=coarse(archive.flows)), folder / f"{name}.nc", force=True)
    write_forecasts(ten_years_of_esp(case, folder / "ten-years.toml"), folder / "esp-ten-years.nc", force=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
