"""Reviews worked by hand. One m3/s for a day makes 23.544 MWh, and is worth 8.64 MWh in the lake: 14.904 less."""

import json

import pandas as pd
import pytest
from pytest import approx
from random_rivers import any_river
from rivers import DAY, START, Draft, one_lake

import sohopy
from sohopy.case.logbook import Logbook
from sohopy.optimizer.optimizer import Optimizer

GAUGED = {"initial_storage": "stored", "recorded_release": "released"}


def logged(folder, released, inflows=None, forecast=100, town=None, **options):
    """Plan each of three mornings. The lake's gauge follows the flows."""
    inflows = inflows or [100] * 4
    stored = [50 + DAY * sum(inflows[day] - (released[day] or 100) for day in range(days)) for days in range(4)]
    members = forecast if isinstance(forecast, dict) else [forecast] * 4
    draft = one_lake(members, GAUGED, town=town, steps=3, **options).but(horizon=2)
    case = draft.but(observed={"q": inflows, "stored": stored, "released": released}).load(folder)
    for day in pd.date_range(START, periods=3):
        sohopy.plan(case, day, logbook=folder / "log.sqlite")
    return case


def test_a_departure_is_priced_once_and_carries_the_operators_note(tmp_path, run, monkeypatch):
    case = logged(tmp_path, [100.2, 60, None, None])
    sohopy.plan(case, "2024-01-02", fix={"lake": 60}, logbook=tmp_path / "log.sqlite", note="=Divers <b>below</b>")
    words = "review", tmp_path, "--logbook", tmp_path / "log.sqlite"
    summary = json.loads(run(*words, "--json")[1])
    [departure] = summary["departures"]
    assert (summary["plans"], summary["releases_on_record"]) == (4, 2)
    assert (departure["date"], departure["element"], departure["harm"]) == ("2024-01-02", "lake", None)
    assert [departure[key] for key in ("advised_m3s", "released_m3s", "cost")] == approx([100, 60, 40 * 14.904])
    monkeypatch.delattr(Optimizer, "optimise")
    _, output, _ = run(*words, "--out", tmp_path / "out", "--excel")
    assert "1 of 2 releases on record left the advice" in output and "596.2 MWh" in output
    assert "=Divers &lt;b&gt;below" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert json.loads(run(*words, "--start", "2024-01-03", "--json")[1])["plans"] == 1


def test_a_cost_is_that_mornings_whatever_became_of_the_forecast_and_the_case(tmp_path):
    logged(tmp_path, [60, 100, 100, None])
    text = (tmp_path / "case.toml").read_text()
    (tmp_path / "case.toml").write_text(text.replace("water_value = 100.0", "water_value = 250.0"))
    pd.read_csv(tmp_path / "forecasts.csv").tail(2).to_csv(tmp_path / "forecasts.csv", index=False)
    review = sohopy.review(sohopy.load_case(tmp_path, check_seasons=False), tmp_path / "log.sqlite")
    assert review.departures["cost"].tolist() == approx([40 * 14.904])


@pytest.mark.parametrize("seed", range(4))
def test_a_cost_is_the_cost_of_fixing_on_any_river(seed, tmp_path):
    draft = any_river(seed, members=2, steps=2)
    lake = next(iter(draft.tables["reservoirs"]))
    draft.tables["reservoirs"][lake] |= {"recorded_release": "released"}
    length = len(next(iter(draft.observed.values())))
    case = draft.but(observed={**draft.observed, "released": [3.0] * length}).load(tmp_path)
    second = START + case.clock.step
    sohopy.plan(case, second, logbook=tmp_path / "log.sqlite")
    [cost] = sohopy.review(case, tmp_path / "log.sqlite").departures.query("element == @lake")["cost"]
    fixed = sohopy.plan(case, second, fix={lake: 3.0}).cost_of_fixing
    assert cost == approx(float("nan") if fixed is None else fixed, nan_ok=True, rel=1e-6)


def test_a_release_that_floods_has_no_price_and_the_flood_counts_against_the_chances(tmp_path):
    case = logged(tmp_path, [100, 200, 100, None], town={"flood_flow": 150.0}, penalties={})
    review = sohopy.review(case, tmp_path / "log.sqlite")
    [departure] = review.summary()["departures"]
    assert departure["cost"] is None and departure["harm"].startswith("flood town")
    # Five steps were foreseen and are on record. Two plans looked at the second day, and gave its flood no chance.
    flood = review.outlooks.reliability.query("event == 'flood'")
    assert flood[["count", "probability", "observed_frequency"]].to_numpy().tolist() == [[5, 0, 0.4]]


def test_the_bands_and_the_bias_are_held_against_the_gauges(tmp_path):
    forecast = {"dry": [90] * 4, "wet": [130] * 4}
    case = logged(tmp_path, [100] * 4, [100, 140, 120, 60], forecast)
    review = sohopy.review(case, tmp_path / "log.sqlite")
    first = review.outlooks.coverage.query("step == 1").set_index("quantity")[["count", "below", "held", "above"]]
    for quantity in ("inflow_m3s", "storage_hm3"):
        assert first.loc[quantity].tolist() == approx([3, 0, 2 / 3, 1 / 3])
    assert review.biases[["forecast_m3s", "observed_m3s"]].to_numpy().ravel() == approx([110, 120, 110, 320 / 3])


def test_a_review_with_nothing_on_record_says_so(tmp_path, run):
    case = one_lake([0, 0]).write(tmp_path)
    words = "--logbook", tmp_path / "log.sqlite"
    assert run("review", case, *words)[0] == 2 and not (tmp_path / "log.sqlite").exists()
    run("plan", case, *words)
    status, output, errors = run("review", case, *words, "--out", tmp_path / "out")
    assert status == 0 and "No release is on record" in output and "no recorded_release" in errors


def test_a_river_with_no_lake_has_a_review_too(tmp_path, run):
    case = Draft({"points": {"town": {"inflow": "q"}}}, {"1": {"q": [5, 5]}}).write(tmp_path)
    run("plan", case, "--logbook", tmp_path / "log.sqlite")
    status, output, _ = run("review", case, "--logbook", tmp_path / "log.sqlite", "--out", tmp_path / "out")
    assert status == 0 and "1 plan, for 2024-01-01" in output and "5 m3/s came." in output


def test_times_are_kept_with_their_offset_and_come_back_as_they_were(tmp_path):
    """In Sydney's summer the standard time 01:00 is 02:00 by the wall clock."""
    draft = one_lake([0] * 4, {"recorded_release": "out"}, steps=2).but(
        step="1h", observed={"q": [0] * 4, "out": [9] * 4}
    )
    text = draft.write(tmp_path).read_text()
    (tmp_path / "case.toml").write_text(text.replace("[time]", '[time]\nzone = "Australia/Sydney"'))
    case = sohopy.load_case(tmp_path, check_seasons=False)
    sohopy.plan(case, "2024-01-01T02:00", logbook=tmp_path / "log.sqlite")
    assert Logbook(tmp_path / "log.sqlite").select("SELECT date FROM entries") == [("2024-01-01T01:00:00+10:00",)]
    [departure] = sohopy.review(case, tmp_path / "log.sqlite", end="2024-01-01T02:00").summary()["departures"]
    assert (departure["date"], departure["cost"]) == ("2024-01-01T02:00:00+11:00", approx(91 * 14.904 / 24))
