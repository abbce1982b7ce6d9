"""What a better forecast is worth. "wet" is 10, 20 and 30 too high, and each unit too many loses 2.376."""

import json

import pandas as pd
import pytest
from pytest import approx

import sohopy
from sohopy.cli.app import main

STUDENT = 4.302653 / 3**0.5


def test_the_gain_of_a_year_and_its_interval_worked_by_hand(case):
    result = sohopy.worth(case, changes=[{"error": 0.75}, {"error": 0.5}, {"error": 1}, {"error": 0}])
    table = result.improvements.set_index("improvement")
    expected = {"no error": 47.52, "50% of the error": 23.76, "75% of the error": 11.88, "no change": 0}
    assert table["gain"].to_dict() == approx(expected | {"a perfect forecast": 47.52})
    half = table.loc["50% of the error"]
    assert (half["gain_low"], half["gain_high"]) == approx((23.76 - STUDENT * 11.88, 23.76 + STUDENT * 11.88))
    assert half["share_of_perfect"] == approx(0.5)
    assert (
        result.summary()["synthetic"]
        and "47.52 MWh a year more (95% interval -11.5 to 106.5, so it may be luck)" in result.verdicts[0]
    )


def test_the_flood_that_a_better_forecast_spares(case):
    """The releases of 50, 70 and 60 pass a flood flow of 45 by 45 in all, and with half the error by 0, 15 and 0."""
    town = case.with_options({"plants.station.to": "town", "points.town.flood_flow": 45.0, "penalties.flood": 10.0})
    half = sohopy.worth(town, changes=[{"error": 0.5}]).improvements.iloc[0]
    assert half["flood_change_hm3"] == approx(-30 * 0.0864 / 3)


def test_two_seasons_of_one_year_add_up(edit):
    edit("wet.csv", "2002-06-01,2002-06-01,river,1,70", "2001-07-01,2001-07-01,river,1,60")
    case = edit("case.toml", "[2002-06-01, 2002-06-01], [2003-06-01, 2003-06-01]", "[2001-07-01, 2001-07-01]")
    assert sohopy.worth(case, changes=[{"error": 0.5}]).improvements["gain"][0] == approx(2.376 * (5 + 10))


def test_the_forecasts_that_the_case_makes_are_the_improvements(case):
    result = sohopy.worth(case.with_options({"forecasts.unbiased": {"like": "wet", "bias": 0}}))
    assert result.improvements["improvement"].tolist() == ['no bias ("unbiased")', "a perfect forecast"]


def test_a_sweep_of_the_error_runs_from_the_original_to_perfect(starter):
    case = starter.with_options({"forecasts.better": {"like": "ensemble"}, "reservoirs.lake.max_storage": 85.0})
    result = sohopy.compare(case, ["ensemble", "better"], sweep=("forecasts.better.error", [1, 0]), jobs=1)
    values = result.sweep.set_index(["strategy", "setting"])["value"]
    assert values["better"].tolist() == approx([values["ensemble", "1"], values["perfect", "0"]], rel=1e-9)
    assert values["better", "0"] > values["better", "1"] and result.sweep["comparable"].all()


def test_the_command_saves_and_resumes(tiny, tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit, match="0"):
            main(["worth", str(tiny), "--out", str(tmp_path / "out"), *arguments])
        return capsys.readouterr().out

    assert len(json.loads(run("--json"))["improvements"]) == 7
    printed = run("--change", "error=0.5,0.75", "--change", "bias=0")
    assert 'With 50% of the error, "wet" would earn' in printed and "21 of the runs had been saved" in printed
    assert len(pd.read_csv(tmp_path / "out/improvements.csv")) == 4
    assert "Money gained" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategy": "rule"}, '"rule" does not plan on one forecast'),
        ({"changes": [{"error": -1}]}, "error: found -1"),
        ({"changes": [{"eror": 0.5}]}, 'Did you mean "error"'),
    ],
)
def test_nonsense_is_refused_before_any_run(case, arguments, message):
    with pytest.raises(sohopy.InputError, match=message):
        sohopy.worth(case, **arguments, progress=pytest.fail)
