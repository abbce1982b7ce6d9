"""The warnings for a unit factor or a shift, which must stay quiet on honest forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sohopy import load_case
from sohopy.forecasts.consistency import mismatch_warnings
from sohopy.series import ForecastArchive, Observations

DAY = pd.Timedelta("1D")


def river(seed, skill=1.0, bias=1.0):
    """A linear store fed by showers. The forecast starts from the true state and sees a share `skill` of the rain."""
    random = np.random.default_rng(seed)
    rain = random.exponential(50, 130) * (random.random(130) < 0.3)
    flows = np.convolve(rain, 0.8 ** np.arange(130))[:130] + 5
    forecasts, state = [], flows[:120] - 5
    for lead in range(5):
        state = 0.8 * state + skill * rain[1 + lead : 121 + lead] + (1 - skill) * 15 * random.exponential(1, 120)
        forecasts.append(bias * (state + 5))
    days = pd.date_range("2024-01-01", periods=130)
    values = np.transpose(forecasts)[:, :, np.newaxis, np.newaxis]
    archive = ForecastArchive(days[1:121], days[1:121], DAY, ("lake",), ("1",), values, np.ones((120, 1)))
    return archive, Observations(pd.DataFrame({"lake": flows}, days), DAY)


@pytest.mark.parametrize(("skill", "bias"), [(1, 1), (0.5, 3), (0.2, 0.3), (0, 1)])
def test_honest_forecasts_pass(skill, bias):
    assert not any(mismatch_warnings("ens", *river(seed, skill, bias)) for seed in range(20))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda table: table / 35.31, "35 times larger"),
        (lambda table: table * 11.57, "hm3 a day"),
        (lambda table: table.shift(1), "one step later"),
        (lambda table: table.shift(-1), "one step earlier"),
    ],
)
def test_a_misreading_is_named(change, expected):
    archive, record = river(0)
    [warning] = mismatch_warnings("ens", archive, replace(record, table=change(record.table)))
    assert expected in warning


@pytest.mark.parametrize(
    ("factors", "expected"),
    [([8.0], "No two units"), ([20.0], "No two units"), ([8.0, 12.0, 40.0], "from 8 to 40")],
)
def test_a_factor_that_is_no_units_or_that_varies_is_a_real_bias(factors, expected):
    archive, record = river(0)
    archive = replace(archive, flows=archive.flows / np.resize(factors, 120)[:, None, None, None])
    [warning] = mismatch_warnings("ens", archive, record)
    assert expected in warning and "real bias" in warning and '"auto"' in warning and "unit factor" not in warning


def test_folsom_passes_until_it_is_shifted(data):
    case = load_case(data / "folsom")
    for days in (-1, 0, 1):
        record = replace(case.observed, table=case.observed.table.shift(days))
        assert len(mismatch_warnings("hefs", case.forecasts["hefs"], record)) == abs(days)
