"""Units, zones and steps, with values worked by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sohopy import read_observations
from sohopy.formats.align.resample import spans_of, step_means
from sohopy.formats.align.sources import load_observed
from sohopy.system.casefile.sources import ObservedSource
from sohopy.system.time.clock import Clock
from sohopy.system.units import to_inside

NAN = np.nan


def table(values, start="2024-01-01", step="1D", header="lake"):
    times = pd.date_range(start, periods=len(values), freq=step)
    return f"time,{header}\n" + "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("unit", "inside", "expected"),
    [
        ("cfs", "m3/s", 0.028316846592),
        ("KCFS", "m3/s", 28.316846592),
        ("m³ s-1", "m3/s", 1),
        ("hm3", "m3/s", 1 / 0.0864),
        ("TAF/day", "m3/s", 1.23348183754752 / 0.0864),
        ("mm/day", "m3/s", 1),
        ("mm", "m3/s", 1),
        ("acre-feet", "hm3", 0.00123348183754752),
        ("Mm3", "hm3", 1),
        ("mill. m³", "hm3", 1),
        ("Mio. m3", "hm3", 1),
        ("ft", "m", 0.3048),
        ("MWh", "MW", 1 / 24),
    ],
)
def test_a_unit_in_the_header_or_in_the_case(observe, unit, inside, expected):
    for header, options in ((f"lake [{unit}]", {}), ("lake", {"unit": unit}), ("lake", {"unit": {"Lake": unit}})):
        record = observe(table([1, 1], header=header), {"lake": inside}, area=86.4, **options)
        assert_allclose(record.table["lake"], expected)


def test_case_values_take_units():
    assert to_inside("115000 cfs", "m3/s") == pytest.approx(3256.43736)
    assert to_inside("967 TAF", "hm3") == pytest.approx(1192.7769)
    with pytest.raises(ValueError, match="not a unit for this key"):
        to_inside("3 feet", "hm3")


def test_units_are_not_guessed(observe, refusal, save):
    mixed, wanted = "time,lake,held\n2024-01-01,1,1\n", {"lake": "m3/s", "held": "hm3"}
    assert '"held" must be a storage' in refusal(observe, mixed, wanted, unit="cfs")
    assert 'Did you mean "lake"' in refusal(observe, mixed, wanted, unit={"laek": "cfs"})
    assert "`area`" in refusal(observe, mixed, unit="mm/day")
    assert "not a known unit" in refusal(read_observations, save(mixed), unit="gallons")
    assert "`unit` says cfs" in observe(table([1], header="lake (m3/s)"), unit="cfs").warnings[0]


@pytest.mark.parametrize(
    ("stamp", "first", "expected"),
    [("start", "2024-01-01", [3, 7]), ("end", "2024-01-01", [5, 9]), ("instant", "2024-01-01", [4, 8])],
)
def test_stamps(observe, stamp, first, expected):
    record = observe(table([2, 4, 6, 8, 10], step="12h"), stamp=stamp)
    assert record.table.index[0] == pd.Timestamp(first)
    assert record.table["lake"].tolist() == expected


def test_days_that_straddle_the_steps_are_shared_out_with_a_warning(observe):
    record = observe(table([4, 8, 12], start="2024-01-01 06:00"))
    assert record.table["lake"].to_dict() == {pd.Timestamp("2024-01-02"): 7, pd.Timestamp("2024-01-03"): 11}
    assert "straddle" in record.warnings[0]


@given(st.lists(st.tuples(st.integers(1, 50), st.floats(-100, 1e4)), min_size=1, max_size=30), st.integers(1, 40))
def test_resampling_conserves_volume(pieces, step):
    lengths, rates = (np.array(each) for each in zip(*pieces, strict=True))
    lengths[-1] += -lengths.sum() % step
    spans = spans_of(np.cumsum(lengths) - lengths, rates.reshape(1, -1, 1), "start", lengths)
    means = step_means(spans, step, lengths.sum() // step).ravel()
    assert_allclose(means, np.repeat(rates, lengths).reshape(-1, step).mean(axis=1), atol=1e-9)


def test_a_missing_row_is_a_gap_and_not_a_longer_step(observe):
    assert_allclose(observe("time,lake\n2024-01-01,1\n2024-01-03,3\n").table["lake"], [1, NAN, 3])
    hourly = table([1] * 48, step="1h").replace("2024-01-02 05:00:00,1\n", "")
    assert_allclose(observe(hourly).table["lake"], [1, NAN])


def test_a_record_that_changes_its_step(observe):
    record = observe(table([1] * 3) + table([2] * 4, "2024-01-04", "6h").removeprefix("time,lake\n"))
    assert record.table["lake"].tolist() == [1, 1, 1, 2]


def test_weekly_means_need_their_period(observe):
    assert "`period`" in observe(table([1, 2], step="7D")).warnings[0]
    assert observe(table([1, 2], step="7D"), period="7d").table["lake"].tolist() == [1] * 7 + [2] * 7


def test_a_storage_is_the_reading_at_the_start_of_the_step(observe):
    assert observe(table([1, 2, 3, 4], step="12h"), {"lake": "hm3"}, stamp="end").table["lake"].tolist() == [1, 3]
    morning = observe(table([1, 2], start="2024-01-01 08:00"), {"lake": "hm3"}).table["lake"]
    assert morning[pd.Timestamp("2024-01-02")] == 1


def test_short_gaps_are_filled_on_request_from_the_past_and_counted(observe):
    record = observe(table([1, "", 5, "", "", 9]), fill_gaps=1)
    assert_allclose(record.table["lake"], [1, 1, 5, NAN, NAN, 9])
    assert "filled 1 step" in record.warnings[0]


AUTUMN = "time,lake\n2024-11-03 00:00,1\n2024-11-03 01:00,2\n2024-11-03 01:00,3\n2024-11-03 02:00,4\n"


def test_the_hour_that_comes_twice(observe, refusal):
    clock = {"step": "1h", "zone": "America/Toronto"}
    assert "`zone`" in refusal(observe, AUTUMN, clock=clock)
    flows = observe(AUTUMN, clock=clock, zone="America/Toronto").table["lake"]
    assert (flows.index[0], flows.tolist()) == (pd.Timestamp("2024-11-02 23:00"), [1, 2, 3, 4])


def test_the_hour_that_never_comes(observe, refusal):
    spring = table([1, 2, 3], "2024-03-10 01:00", "1h")
    assert "line 3: 2024-03-10T02:00:00 does not exist" in refusal(observe, spring, zone="America/Toronto")


def test_days_keep_their_date_through_daylight_saving(observe):
    marked = "time,lake\n2024-03-10T00:00-05:00,1\n2024-03-11T00:00-04:00,2\n"
    for content in (marked, table([1, 2], "2024-03-10")):
        flows = observe(content, clock={"zone": "America/Toronto"}, zone="America/Toronto").table["lake"]
        assert flows.to_dict() == {pd.Timestamp("2024-03-10"): 1, pd.Timestamp("2024-03-11"): 2}


def test_a_case_with_no_zone_is_in_utc_and_says_so(observe):
    record = observe("time,lake\n2024-01-01T19:00-05:00,1\n")
    assert record.table.index[0] == pd.Timestamp("2024-01-02")
    assert "UTC" in record.warnings[0]


def test_a_step_may_begin_in_one_file_and_end_in_the_next(save, tmp_path):
    save(table([0, 2], step="12h"), "a.csv")
    save(table([4], "2024-01-02"), "b.csv")
    assert read_observations(tmp_path / "*.csv", stamp="instant", step="1d").table["lake"].tolist() == [2]


def test_two_sources_splice_unless_they_disagree(save, tmp_path, refusal):
    def load(**options):
        sources = [ObservedSource(file="a.csv"), ObservedSource(file="b.csv", rename={"q": "lake"}, **options)]
        return load_observed(sources, tmp_path, Clock(step="1d"), {"lake": "m3/s"})[0].table["lake"].tolist()

    save(table([1, 2]), "a.csv")
    save(table([5, 3], "2024-01-02", header="q"), "b.csv")
    assert "another value for 2024-01-02" in refusal(load)
    assert load(duplicates="last") == [1, 5, 3]
