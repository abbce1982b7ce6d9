import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sohopy
from sohopy.cli.app import main
from sohopy.runoff.calibration import error_memory, skill_of
from sohopy.system.casefile.catchments import Parameters

GATINEAU = Path(__file__).parents[2] / "cases" / "gatineau"
DECADE = pd.read_csv(GATINEAU / "weather.csv", index_col="time", parse_dates=True)["1990":"1999"]
WEATHER = DECADE[:"1993"]
FLOWS = pd.read_csv(GATINEAU / "observed.csv", index_col="time", parse_dates=True)["1990":"1993"][["baskatong"]]
ISSUE = pd.Timestamp("1993-10-01")
CASE = """format = 1
[time]
step = "1d"
horizon = 4
[[observed]]
file = "observed.csv"
[weather]
file = "weather.csv"
[catchments.baskatong]
area = 13040
latitude = 47.2
"""
STORED = (
    "parameters = { x1 = 90, x2 = -1, x3 = 360, x4 = 2.6, "
    "inertia = 0.1, melt_rate = 4.7, snowfall = 300, memory = 0.5, fitted_on = [1991-01-01, 1991-12-31] }\n"
)
NWP = '[weather.forecasts.nwp]\nfile = "nwp.csv"\n'


@pytest.fixture
def case(tmp_path):
    def write(extra=STORED, weather=WEATHER, flows=FLOWS):
        weather.to_csv(tmp_path / "weather.csv")
        flows.to_csv(tmp_path / "observed.csv")
        (tmp_path / "case.toml").write_text(CASE + extra)
        return sohopy.load_case(tmp_path, river=False)

    return write


def hindsight(issues, member="true", wetter=1.0):
    """The observed weather, as a forecast."""
    days = [WEATHER[issue:].iloc[:4].assign(issue_time=issue, member=member) for issue in issues]
    return pd.concat(days).assign(precipitation=lambda table: table.precipitation * wetter)


def simulated(result):
    return result.hydrograph["baskatong.simulated_m3s"][ISSUE:].to_numpy()[:4]


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def test_efficiencies_worked_by_hand():
    # Twice the observed flow: r = 1, and both ratios are 2. The squared errors sum to 14 against a variation of 2.
    skill = skill_of(np.array([2.0, 50, 4, 6]), np.array([1, np.nan, 2, 3]))
    assert (skill.days, skill.kge, skill.nse, skill.bias) == pytest.approx((3, 1 - 2**0.5, -6, 1))
    assert skill_of(np.array([3.0, 2, 1]), np.array([1.0, 2, 3])).kge == pytest.approx(-1)


def test_error_memory_skips_gaps():
    assert error_memory(np.array([8, 4, 2, np.nan, -6, -3])) == 0.5


def test_calibration_finds_the_model_that_made_the_flows(case):
    # Two years of flow are fitted about as well by other parameters, so this takes six.
    solid = DECADE.precipitation * np.interp(DECADE.temperature, [-1, 3], [1, 0])
    truth = case(STORED.replace("snowfall = 300", f"snowfall = {solid[:'1996'].sum() / 7}"), DECADE)
    made = sohopy.forecast(truth).hydrograph["baskatong.simulated_m3s"].rename("baskatong")
    made.iloc[500:520] = np.nan
    result = sohopy.forecast(case("calibration = [1991-01-01, 1996-12-31]", DECADE, made))
    fitted, held_out = result.skill.itertuples()
    assert (fitted.days, held_out.days) == (6 * 365 + 2 - 20, 3 * 365)
    assert fitted.last < held_out.first
    assert fitted.kge > 0.995
    assert held_out.kge > 0.98
    assert result.parameters["baskatong"].x4 == pytest.approx(2.6, abs=0.2)


def test_nothing_from_the_issue_on_changes_a_forecast_and_stored_parameters_repeat_it(case):
    first = sohopy.forecast(case(""), start=ISSUE, end=ISSUE)
    weather, flows = WEATHER.copy(), FLOWS.copy()
    weather.loc[ISSUE:] += 9
    flows.loc[ISSUE:] *= 3
    assert first.skill["days"][0] == 753  # Three quarters of the 1,004 days between the warm-up and the issue.
    assert first.archive.members == ("1990", "1991", "1992")
    for extra in ("", first.parameters["baskatong"].as_toml("baskatong")):
        again = sohopy.forecast(case(extra, weather, flows), start=ISSUE, end=ISSUE)
        assert np.array_equal(again.archive.flows, first.archive.flows)
        assert bool(again.calibrated) != bool(extra)


def test_the_true_weather_gives_the_continuous_run(case, tmp_path):
    hindsight([ISSUE - pd.Timedelta(days=200), ISSUE]).to_csv(tmp_path / "nwp.csv")
    result = sohopy.forecast(case(f"update = false\n{STORED}{NWP}"))
    assert result.archive.flows[1].ravel() == pytest.approx(simulated(result), rel=1e-10)
    assert result.warnings == ()


@pytest.mark.parametrize("age", [1, 3])
def test_the_latest_error_fades_by_the_memory_each_day(case, tmp_path, age):
    hindsight([ISSUE]).to_csv(tmp_path / "nwp.csv")
    seen = ISSUE - pd.Timedelta(days=age)
    result = sohopy.forecast(case(STORED + NWP, flows=FLOWS[:seen]))
    observed, modelled = result.hydrograph.loc[seen]
    expected = simulated(result) + (observed - modelled) * 0.5 ** (age + np.arange(4))
    assert result.archive.flows.ravel() == pytest.approx(expected)
    assert any("day before" in warning for warning in result.warnings) == (age > 1)


def test_a_fitted_ratio_undoes_a_wet_bias_and_serves_only_later_issues(case, tmp_path):
    hindsight([*pd.date_range("1993-05-01", "1993-06-30"), ISSUE], wetter=1.25).to_csv(tmp_path / "nwp.csv")
    loaded = case(f"update = false\n{STORED}{NWP}precipitation_ratio = [1993-05-01, 1993-06-30]")
    result = sohopy.forecast(loaded)
    assert result.precipitation_ratios == {"baskatong": pytest.approx(0.8)}
    assert result.archive.flows.ravel() == pytest.approx(simulated(result))
    with pytest.raises(sohopy.InputError, match="has seen the weather of 1993-06-30"):
        sohopy.forecast(loaded, start="1993-06-30")


def test_a_missing_member_has_no_weight_and_a_gap_ends_a_member(case, tmp_path):
    later = ISSUE + pd.Timedelta(days=1)
    pd.concat([hindsight([ISSUE, later]), hindsight([later], "b").iloc[[0, 1, 3]]]).to_csv(tmp_path / "nwp.csv")
    result = sohopy.forecast(case(STORED + NWP))
    assert result.archive.weights.tolist() == [[1, 0], [0.5, 0.5]]
    assert np.isnan(result.archive.flows[1, :, 1, 0]).tolist() == [False, False, True, True]
    assert result.warnings == ('A gap in the weather cuts short 1 member forecast of "baskatong".',)


def test_without_seasons_the_issue_follows_the_record_and_like_scales_by_area(case):
    archive = sohopy.forecast(case(STORED + '[catchments.brook]\narea = 1304\nlike = "baskatong"')).archive
    assert list(archive.issue_times) == [pd.Timestamp("1994-01-01")]
    assert archive.flows[..., 1] == pytest.approx(archive.flows[..., 0] / 10)


def test_stored_parameters_need_no_observed_flow(case):
    loaded = case(flows=FLOWS.rename(columns={"baskatong": "other"}))
    result = sohopy.forecast(loaded)
    assert np.isfinite(result.archive.flows).all()
    assert result.skill.empty
    assert "No held-out flow" in result.warnings[0]


@pytest.mark.parametrize(
    ("extra", "options", "words"),
    [
        (STORED, {"start": "1991-12-31"}, "case.toml, catchments.baskatong.parameters.fitted_on: .* seen the flows"),
        ("calibration = [1991-01-01, 1993-10-01]", {"start": ISSUE}, "baskatong.calibration: .* seen the flows"),
        ("", {"start": "1991-06-01"}, "only 113 days"),
        (STORED + "validation = [1991-06-01, 1993-01-01]", {}, "overlaps the calibration"),
        (STORED, {"start": "1994-01-02"}, "weather.csv: no state is known for 1994-01-02"),
        (STORED, {"start": "1993-02-01", "end": "1993-01-01"}, "ends before it starts"),
        (STORED, {"weather": "eps"}, 'Did you mean "esp"'),
        (STORED + '[catchments.b]\narea = 1\nlike = "baskatung"', {}, 'Did you mean "baskatong"'),
        (STORED + '[catchments.b]\narea = 1\nlike = "baskatong"\nlatitude = 3', {}, "takes only `area`"),
        (
            STORED + "[catchments.b]\narea = 1\n[catchments.c]\narea = 1",
            {},
            r"(?s)catchments.b: .*catchments.c: .*latitude",
        ),
    ],
)
def test_refusals(case, extra, options, words):
    with pytest.raises(sohopy.InputError, match=words):
        sohopy.forecast(case(extra), **options)


def test_synthetic_weather_marks_the_result(case):
    loaded = case()
    marked = replace(
        loaded,
        spec=loaded.spec.model_copy(update={"weather": loaded.spec.weather.model_copy(update={"synthetic": True})}),
    )
    assert not sohopy.forecast(loaded).summary()["synthetic"]
    result = sohopy.forecast(marked)
    assert result.summary()["synthetic"]
    assert result.archive.synthetic


def test_parameters_are_written_as_toml_under_any_name():
    parameters = Parameters.model_validate(tomllib.loads(STORED)["parameters"])
    document = tomllib.loads(parameters.as_toml("Lac à l'Eau.2"))
    assert Parameters.model_validate(document["catchments"]["Lac à l'Eau.2"]["parameters"]) == parameters


def test_the_command_writes_the_forecast_that_its_own_case_plans_with(case, tmp_path, capsys):
    river = '[reservoirs.lake]\ninflow = "baskatong"\ncapacity = 900\ninitial_storage = 500\nwater_value = 1\n'
    case(f'{STORED}{river}[forecasts.esp]\nfile = "esp/forecasts.nc"')
    assert run("forecast", tmp_path, "--out", tmp_path, "--force") == 2
    for date in ("1993-09-30", "1993-10-01"):
        assert run("forecast", tmp_path, "--date", date, "--out", tmp_path / "esp") == 0
    assert "held out" in capsys.readouterr().out
    assert run("plan", tmp_path, "--json") == 0
    assert json.loads(capsys.readouterr().out)["date"] == "1993-10-01"
    made = sohopy.forecast(sohopy.load_case(tmp_path), start=ISSUE, end=ISSUE).archive
    assert np.array_equal(sohopy.load_case(tmp_path).forecasts["esp"].flows, made.flows)
