"""Head and efficiency that vary, on Folsom's curves (from the US Bureau of Reclamation's rating formulas)."""

import numpy as np
import pytest
from rivers import DAY, one_lake, random_river

import sohopy
from sohopy.optimizer import optimizer

LEVELS = [
    [111.0, 100.76],
    [185.0, 107.24],
    [308.4, 114.82],
    [493.4, 122.92],
    [699.4, 129.72],
    [925.1, 135.71],
    [1192.8, 141.61],
]
TAILWATER = [[28.3, 39.58], [243.5, 40.34], [849.5, 44.53], [3256.4, 53.20]]
EFFICIENCY = [[0.0, 0.85], [120.0, 0.92], [243.5, 0.84]]


def small_folsom(start, value, efficiency, inflows):
    """The lake at a tenth of its size, so that three days move the head."""
    levels = [[storage / 10, level] for storage, level in LEVELS]
    lake = {
        "capacity": 119.28,
        "min_storage": 11.1,
        "initial_storage": start,
        "level_curve": levels,
        "water_value": value,
    }
    plant = {"head": 85.0, "max_flow": 243.5, "max_power": 198.7, "forebay": "lake", "tailwater": TAILWATER}
    return one_lake(inflows, lake, plant | {"efficiency": efficiency}, steps=len(inflows))


def brute_force(start, value, efficiency, inflows):
    """The best gain over a grid of three releases, with the equations written afresh."""
    releases = np.meshgrid(*[np.linspace(0, 243.5, 101)] * 3, sparse=True)
    storage, gain = start, 0.0
    for inflow, release in zip(inflows, releases, strict=True):
        after = storage + (inflow - release) * DAY
        head = np.interp((storage + after) * 5, *np.transpose(LEVELS)) - np.interp(release, *np.transpose(TAILWATER))
        share = np.interp(release, *np.transpose(efficiency)) if isinstance(efficiency, list) else efficiency
        gain = gain + 24 * np.minimum(0.00981 * share * head * release, 198.7)
        gain, storage = np.where((after < 11.1) | (after > 119.28), -np.inf, gain), after
    return (gain + value * (storage - start)).max()


@pytest.mark.parametrize("efficiency", [0.85, EFFICIENCY])
@pytest.mark.parametrize(
    ("start", "value", "inflows"),
    [
        (60.0, 180.0, [150, 100, 200]),
        (30.0, 140.0, [200, 200, 100]),
        (115.0, 200.0, [240, 200, 220]),
        (80.0, 205.0, [99, 99, 300]),
    ],
)
def test_the_plan_is_within_a_thousandth_of_a_brute_force_search(start, value, inflows, efficiency, tmp_path):
    result = small_folsom(start, value, efficiency, inflows).simulate(tmp_path)
    best = brute_force(start, value, efficiency, inflows)
    assert result.accounts.value == pytest.approx(best, rel=1e-3)
    assert result.bound == pytest.approx(best, rel=1e-3)
    assert result.warnings == (
        "The bound is approximate, because the river's curves are linearised. A strategy may pass it slightly.",
    )


def test_the_simulator_uses_the_exact_curves(tmp_path):
    """At 49.34 hm3 the level is 122.92 m, and 849.5 m3/s raise the tailwater to 44.53 m."""
    draft = small_folsom(49.34, 0.0, EFFICIENCY, [849.5])
    draft.tables["reservoirs"]["lake"]["fixed_release"] = {"2024-01-01": 849.5}
    step = draft.simulate(tmp_path).steps.iloc[0]
    assert step["station.power_mw"] == pytest.approx(0.00981 * 0.84 * (122.92 - 44.53) * 243.5)


def test_max_power_holds_the_flow_back_at_a_high_head(tmp_path):
    draft = small_folsom(119.28, 0.0, EFFICIENCY, [243.5])
    draft.tables["reservoirs"]["lake"]["fixed_release"] = {"2024-01-01": 243.5}
    step = draft.simulate(tmp_path).steps.iloc[0]
    flow = step["station.turbined_m3s"]
    assert 0.00981 * (0.92 - 0.08 * (flow - 120) / 123.5) * (141.61 - 40.34) * flow == pytest.approx(198.7)


def test_a_failure_to_converge_is_warned_of(monkeypatch, tmp_path):
    monkeypatch.setattr(optimizer, "MAX_ITERATIONS", 0)
    assert "did not converge" in small_folsom(60.0, 180.0, 0.85, [150, 100]).plan(tmp_path).warnings[0]


def curved_river(seed):
    draft, rng = random_river(seed), np.random.default_rng(seed)
    lakes = draft.tables["reservoirs"]
    for lake in lakes.values():
        top = lake["capacity"]
        lake["level_curve"] = [[0, 80], [0.3 * top, 92], [top, 100]]
        if rng.random() < 0.4:
            lake["outlet_curve"] = [[0, 0], [0.2 * top, 70], [0.8 * top, 100], [top, 400]]
    for plant in draft.tables["plants"].values():
        plant["forebay"] = str(rng.choice(list(lakes))) if rng.random() < 0.6 else 100.0
        plant["tailwater"] = [[0, 100 - plant["head"] - 22], [500, 100 - plant["head"] - 18]]
        if rng.random() < 0.5:
            plant["efficiency"] = [[0, 0.7], [0.7 * plant["max_flow"], 0.93], [plant["max_flow"], 0.88]]
    return draft


@pytest.mark.parametrize("seed", range(8))
def test_no_strategy_passes_the_approximate_bound_by_a_thousandth(seed, tmp_path):
    draft = curved_river(seed)
    result = draft.but(horizon=draft.steps).simulate(tmp_path, "perfect")
    assert result.accounts.value <= result.bound + 1e-3 * abs(result.bound)


def test_a_folsom_winter_on_its_real_curves(data):
    case = sohopy.load_case(data / "folsom" / "case.toml").with_options(
        {
            "reservoirs.folsom.level_curve": LEVELS,
            "plants.powerplant.forebay": "folsom",
            "plants.powerplant.tailwater": TAILWATER,
        }
    )
    results = [sohopy.simulate(case, name, start="2015-11-19", end="2016-02-28") for name in ("hefs", "perfect")]
    assert results[0].accounts.value < results[1].accounts.value <= 1.001 * results[1].bound
    assert not any("converge" in warning for result in results for warning in result.warnings)
