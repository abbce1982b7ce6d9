"""The bundled cases load cleanly, agree with the published figures, and are what their scripts make."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import sohopy

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture(scope="module")
def gatineau():
    return sohopy.load_case(CASES / "gatineau")


@pytest.fixture(scope="module")
def ten_years():
    return sohopy.load_case(CASES / "gatineau" / "ten-years.toml")


@pytest.mark.parametrize("name", ["starter", "gatineau"])
def test_an_example_loads_with_no_warning_and_says_that_it_is_synthetic(name, tmp_path):
    case = sohopy.load_case(sohopy.write_example(tmp_path / "river", name))
    assert case.warnings == ()
    assert case.synthetic
    assert "synthetic" in case.name
    assert case.strategy()[0] == "auto"


def test_the_plants_have_the_published_flow_heads_and_powers(gatineau):
    published = {"paugan": (40.5, 202), "chelsea": (28.4, 153), "rapides_farmers": (20.1, 98)}
    plants = gatineau.document["plants"]
    assert sum(plant["max_flow"] for plant in plants.values()) == pytest.approx(1948.31)
    for name, (head, power) in published.items():
        plant = plants[name]
        assert plant["forebay"] - np.interp(plant["max_flow"], *np.transpose(plant["tailwater"])) == pytest.approx(head)
        assert 0.00981 * plant["efficiency"] * head * plant["max_flow"] == pytest.approx(power, rel=1e-4)


def test_the_inflows_hold_the_flood_and_share_the_published_area(gatineau):
    flows = gatineau.observed.table.loc["2003-11"].max()
    assert flows["baskatong"] == pytest.approx(1250, rel=0.01)
    assert flows.sum() / flows["baskatong"] == pytest.approx(23_785 / 13_040, rel=1e-3)


def test_the_ensemble_errs_more_with_lead_is_too_narrow_and_has_sef_wetter(gatineau):
    archive = gatineau.forecasts["ensemble"]
    flows, observed = archive.flows[..., 0], archive.outcomes(gatineau.observed)[..., 0]
    errors = flows.mean(axis=2) - observed
    assert archive.groups == ("SEF",) * 8 + ("GEM",) * 9
    assert (np.diff(np.abs(errors).mean(axis=0)) > 0).all()
    assert (flows.var(axis=2, ddof=1).mean(axis=0) < np.square(errors).mean(axis=0)).all()
    assert flows[:, -1, :8].mean() > flows[:, -1, 8:].mean()


def test_only_the_made_up_forecasts_are_synthetic(gatineau):
    marks = {name: archive.synthetic for name, archive in gatineau.forecasts.items()}
    assert marks == {"ensemble": True, "deterministic": True, "esp": False}
    assert gatineau.forecasts["esp"].members == tuple(map(str, range(1980, 2003)))


def test_every_strategy_of_the_study_plans(gatineau):
    planning = [name for name, strategy in gatineau.strategies.items() if strategy.forecast != "rule"]
    assert len(planning) == 13
    for name in planning:
        assert set(sohopy.plan(gatineau, strategy=name, date="2003-09-01").releases) == {"cabonga", "baskatong"}


def test_the_held_out_efficiency_on_the_real_record_is_at_least_090(gatineau):
    result = sohopy.forecast(gatineau, "esp", refit=True)
    held_out = result.skill.set_index("period").loc["held out"]
    assert result.parameters["baskatong"].fitted_on.last < held_out["first"]
    assert held_out["days"] == 16 * 365 + 4
    assert held_out["kge"] >= 0.90


def test_the_script_makes_the_forecasts_that_ship(gatineau, ten_years, tmp_path):
    folder = shutil.copytree(CASES / "gatineau", tmp_path / "gatineau", ignore=shutil.ignore_patterns("*.nc"))
    runpy.run_path(str(folder / "make_forecasts.py"))["main"](folder)
    for file, shipped in (("case.toml", gatineau), ("ten-years.toml", ten_years)):
        for name, archive in sohopy.load_case(folder / file).forecasts.items():
            # One step of the rounding, which another processor's last digit may tip.
            np.testing.assert_allclose(archive.flows, shipped.forecasts[name].flows, rtol=2e-3)


def test_the_ten_autumns_are_the_same_river_with_fixed_heads_and_nothing_synthetic(gatineau, ten_years):
    for table in ("reservoirs", "points", "penalties"):
        assert ten_years.document[table] == gatineau.document[table]
    for name, plant in gatineau.document["plants"].items():
        assert ten_years.document["plants"][name] == {
            k: v for k, v in plant.items() if k not in ("forebay", "tailwater")
        }
    assert (ten_years.synthetic, ten_years.warnings, len(ten_years.clock.seasons)) == (False, (), 10)
    assert int(max(ten_years.forecasts["esp"].members)) < ten_years.clock.seasons[0].first.year
    assert list(ten_years.strategies) == ["esp", "auto", "rule", "efo"]


def test_the_gatineau_season_raises_no_false_alarm(gatineau):
    assert sohopy.simulate(gatineau, "ensemble", bound=False).warnings == ()
