"""A faulty case ends with status 2 and a message that names the file, the place and the remedy."""

import pytest
from rivers import one_lake

import sohopy

CURVE = [[0, 100], [100, 110]]


@pytest.mark.parametrize(
    ("draft", "place", "words"),
    [
        (one_lake([0], {"to": "staton"}), "reservoirs.lake.to", 'Did you mean "station"?'),
        (one_lake([0], town={"to": "lake"}), "points.town.to", "lake -> station -> town -> lake"),
        (one_lake([0], {"to": "lake"}), "reservoirs.lake.to", "lake -> lake"),
        (one_lake([0], {"diversion": {"to": "cannal"}}), "reservoirs.lake.diversion.to", "no element"),
        (one_lake([0], {"max_relase": 5.0}), "reservoirs.lake.max_relase", 'Did you mean "max_release"?'),
        (one_lake([0], {"diversion": {"max_flw": 5}}), "reservoirs.lake.diversion.max_flw", 'Did you mean "max_flow"?'),
        (one_lake([0], prize=2), "prize", 'Did you mean "price"?'),
        (one_lake([0], format=2), "format", "upgrade sohopy"),
        (one_lake([0], {"capacity": float("nan")}), "reservoirs.lake.capacity", "not a finite number"),
        (one_lake([0], penalties={"flood": float("nan")}), "penalties.flood", "finite"),
        (one_lake([0], {"capacity": None}), "reservoirs.lake.capacity", "missing"),
        (one_lake([0], {"capacity": "5 furlongs"}), "reservoirs.lake.capacity", "furlongs"),
        (one_lake([0], town={"inflow": "qq"}), "points.town.inflow", '"qq"'),
        (one_lake([0], {"max_storage": "curve"}), "reservoirs.lake.max_storage", 'series "curve"'),
        (one_lake([0], {"min_storage": 60.0, "max_storage": 50.0}), "reservoirs.lake.min_storage", "above max_storage"),
        (one_lake([0], {"max_storage": {"02-30": 5}}), "reservoirs.lake.max_storage", "Write month-day"),
        (one_lake([0], {"delay": "36h"}), "reservoirs.lake.delay", "a count of steps"),
        (one_lake([0], {"max_release": "10,594 cfs"}), "reservoirs.lake.max_release", 'as in "10594 cfs"'),
        (one_lake([0], {"water_value": [[50, 1], [100, 2]]}), "reservoirs.lake.water_value", "never rise"),
        (one_lake([0], {"delay": 2, "in_transit": [1.0]}), "reservoirs.lake.in_transit", "needs 2 flows"),
        (one_lake([0], {"level_curve": [[0, 110], [100, 100]]}), "reservoirs.lake.level_curve", "Make it rise"),
        (one_lake([0], {"level_curve": [[0, 100], [90, 110]]}), "reservoirs.lake.level_curve", "Extend the curve"),
        (one_lake([0], {"outlet_curve": [[20, 1], [100, 9]]}), "reservoirs.lake.outlet_curve", "Extend the curve"),
        (one_lake([0], {"max_level": 105.0}), "reservoirs.lake.max_level", "Add level_curve"),
        (one_lake([0], {"level_curve": CURVE, "max_level": 115.0}), "reservoirs.lake.max_level", "outside level_curve"),
        (one_lake([0], {"evaporation": 3.0}), "reservoirs.lake.evaporation", "Add `area`"),
        (one_lake([0], station={"efficiency": 90}), "plants.station.efficiency", "0.9 for 90%"),
        (one_lake([0], station={"efficiency": [[0, 0.8], [50, 0.9]]}), "plants.station.efficiency", "below max_flow"),
        (one_lake([0], station={"forebay": "lake", "tailwater": 3}), "plants.station.forebay", "level_curve"),
        (one_lake([0], station={"forebay": 9, "tailwater": [[9, 2], [5, 3]]}), "plants.station.tailwater", "Sort"),
        (one_lake([0], strategies={"s": {"forecast": "enss"}}), "strategies.s.forecast", 'Did you mean "ens"?'),
        (one_lake([0], time={"step": "5h"}), "time.step", '"6h"'),
        (one_lake([0], time={"step": "1d", "seasons": [["1/2/2024", "2024-03-01"]]}), "time.seasons[1]", "2003-09-01"),
    ],
)
def test_one_fault_and_no_echo(draft, place, words, tmp_path):
    with pytest.raises(sohopy.InputError) as raised:
        draft.load(tmp_path)
    assert {(problem.file, problem.place) for problem in raised.value.problems} == {("case.toml", place)}
    assert words in str(raised.value)


def faulty(folder):
    """Five faults in three files."""
    draft = one_lake(
        {"1": [0, 0, 0], "2": [1, 1, 1]}, {"min_storge": 5.0, "capacity": float("nan")}, town={"to": "lake"}
    )
    return draft.but(steps=3, observed={"q": [0, None, 0]}, weights={"2": -1}).write(folder)


@pytest.mark.parametrize("command", ["check", "simulate"])
def test_all_faults_come_at_once(command, run, tmp_path):
    status, output, errors = run(command, faulty(tmp_path), "--json")
    assert (status, output) == (2, "")
    for words in ("min_storge", "capacity", "cycle", "observed.csv, line 3", "2024-01-02", "forecasts.csv", "weight"):
        assert words in errors


@pytest.mark.parametrize("command", [["check"], ["simulate"], ["plan", "--date", "2024-01-02"]])
def test_a_step_that_no_forecast_covers(command, run, tmp_path):
    case = one_lake([0], time={"step": "1d", "seasons": [["2024-01-01", "2024-01-02"]]}).but(observed={"q": [0, 0]})
    status, _, errors = run(command[0], case.write(tmp_path), *command[1:])
    assert status == 2
    assert "2024-01-02" in errors and "forecast" in errors and "case.toml" in errors


def test_a_plan_needs_no_observation_from_later_in_the_season(run, tmp_path):
    assert (
        run("plan", one_lake([0, 0, 0], steps=3).but(observed={"q": [0]}).write(tmp_path), "--date", "2024-01-02")[0]
        == 0
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--date", "02/01/2024"], "2003-09-01"),
        (["--date", "2024-01-01T03:00"], "Try 2024-01-01"),
        (["--strategy", "enss"], 'Did you mean "ens"?'),
        (["--strategy", "recorded"], "makes no plan"),
        (["--storage", "lak=5"], 'Did you mean "lake"?'),
        (["--storage", "lake"], "lake=80"),
        (["--storage", "lake=-1"], "zero or more"),
        (["--fix", "lake@2025-01-01=5"], "no step of this plan"),
        (["--model", "plan.txt"], ".lp or .mps"),
    ],
)
def test_a_bad_option(options, words, run, tmp_path):
    status, _, errors = run("plan", one_lake([0]).write(tmp_path), *options)
    assert status == 2
    assert words in errors


@pytest.mark.parametrize(
    ("draft", "words"),
    [
        (one_lake([0], {"to": "town"}), "No water reaches plants.station"),
        (one_lake([0], station={"forebay": 440.0, "tailwater": 34.0}), "up to 406 m, far from its head of 100 m"),
    ],
)
def test_a_likely_slip_is_warned_of(draft, words, tmp_path):
    assert sum(words in warning for warning in draft.load(tmp_path).warnings) == 1


def test_a_data_file_is_not_taken_for_a_case(tmp_path):
    with pytest.raises(sohopy.InputError, match="Give the case file"):
        sohopy.load_case(one_lake([0]).write(tmp_path).with_name("observed.csv"))
