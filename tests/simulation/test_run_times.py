"""Least times to run and to stand. The water is worth 10 a MWh, and a unit takes 60 to 100 m3/s."""

import json
from itertools import groupby, product

import numpy as np
import pytest
from machines import HOUR, MW, unit, with_units

import sohopy


def turbined(draft, folder, strategy="perfect"):
    run = draft.simulate(folder, strategy)
    return run.steps["station.turbined_m3s"].round(3).tolist(), run


def test_a_unit_runs_through_its_three_best_hours(tmp_path):
    """Hours 0 to 2 gain -2 x 60 + 10 x 100 - 1 x 60 = 820 for each MW. Hours 1 to 3 would gain 460."""
    flows, run = turbined(with_units([8, 20, 9, 2, 2], [unit(min_up="3h")]), tmp_path)
    assert flows == [60, 100, 60, 0, 0]
    assert (run.accounts.value, run.bound) == pytest.approx((820 * MW, 820 * MW))


def test_a_unit_that_may_not_rest_runs_through_a_dip(tmp_path):
    assert turbined(with_units([20, 5, 20, 1], [unit(min_down="90min")]), tmp_path)[0] == [100, 60, 100, 0]


def test_another_unit_takes_over_from_one_at_rest(tmp_path):
    draft = with_units([20, 5, 20, 5, 20], [unit(count=2, min_down="3h")], station={"max_flow": 100.0})
    assert turbined(draft, tmp_path)[0] == [100, 0, 100, 0, 100]


def test_no_unit_starts_that_the_lake_could_not_keep_going(tmp_path):
    draft = with_units([20, 20, 20], [unit(min_up="3h")], lake={"initial_storage": 150 * HOUR})
    assert turbined(draft.but(horizon=3), tmp_path)[0][0] == 0


def test_an_outage_is_no_reason_to_break_the_least_times(tmp_path):
    count = {"2024-01-01": 1, "2024-01-01T01:00": 0, "2024-01-01T02:00": 1}
    flows, run = turbined(with_units([20] * 4, [unit(count=count, min_up="2h", min_down="2h")]), tmp_path)
    assert (flows, run.seasons[0].violations) == ([0, 0, 100, 100], ())


def test_without_orders_a_unit_that_runs_dry_is_a_breach_and_then_rests(tmp_path):
    lake = {"recorded_release": "q"}
    draft = with_units([20] * 4, [unit(min_up="2h", min_down="2h")], lake=lake, flows=[80.0, 0.0, 80.0, 80.0])
    flows, run = turbined(draft, tmp_path, "recorded")
    (broken,) = run.seasons[0].violations
    assert flows == [80, 0, 0, 80]
    assert (broken.limit, broken.date.hour, broken.amount, broken.unit) == ("min_up", 1, 1, "units")


@pytest.mark.parametrize("seed", range(4))
def test_a_season_finds_the_best_of_all_lawful_schedules(seed, tmp_path):
    rng = np.random.default_rng(seed)
    prices, up, down = rng.uniform(1, 19, 7).round(2), *rng.integers(2, 4, 2)

    def lawful(runs):
        spells = [(on, len(list(steps))) for on, steps in groupby([0] * down + list(runs))]
        return all(length >= (up if on else down) for on, length in spells[:-1])

    gains = (prices - 10) * np.where(prices > 10, 100, 60) * MW
    best = max(gains @ runs for runs in product((0, 1), repeat=7) if lawful(runs))
    draft = with_units(prices.tolist(), [unit(min_up=f"{up}h", min_down=f"{down}h")])
    assert turbined(draft, tmp_path)[1].accounts.value == pytest.approx(best)


@pytest.mark.parametrize("length", [3, "soon", "0h", "1mo"])
def test_a_least_time_must_be_a_length(length, tmp_path):
    with pytest.raises(sohopy.InputError, match=r"units\[1\].min_up: .* is not a length of time"):
        with_units([20], [unit(min_up=length)]).load(tmp_path)


@pytest.mark.parametrize(
    ("running", "flows"),
    [
        ("station=1", [0, 0, 100]),
        ("station@2023-12-31T23:00=1", [60, 60, 100]),
        ("station@2023-12-31T22:00=1", [60, 0, 0]),
        ("station@2023-12-31T23:00=0", [0, 0, 100]),
    ],
)
def test_a_plan_is_told_since_when_the_units_have_run(running, flows, run, tmp_path):
    """At a price of 1 a unit loses 540 an hour, and at 12 it gains 200. Once stopped it rests for two hours."""
    case = with_units([1, 1, 12], [unit(min_up="3h", min_down="2h")]).write(tmp_path)
    plan = json.loads(run("plan", case, "--date", "2024-01-01", "--running", running, "--json")[1])
    assert [row["flow_m3s"] for row in plan["power_schedule"]] == flows


def test_a_morning_reads_from_the_record_how_long_a_unit_has_run(tmp_path):
    draft = with_units([1, 1, 1], [unit(min_up="3h", running="on")])
    before = {"on": [0, 0, 0, 1], "q": [0] * 4, "spot": [1] * 4}
    assert draft.but(before=before).plan(tmp_path).power_schedule["flow_m3s"].tolist() == [60, 60, 0]
