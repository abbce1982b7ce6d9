import numpy as np
import pandas as pd
import pytest

from sohopy.system.time.schedules import schedule_parser


def values(calendar, first, last, step="D"):
    return schedule_parser("m3/s")(calendar).at(pd.date_range(first, last, freq=step), pd.DataFrame())


@pytest.mark.parametrize(
    ("year", "line"), [(2023, [0, 10, 20, 30]), (2024, [0, 7.5, 15, 22.5, 30]), (2100, [0, 10, 20, 30])]
)
def test_a_linear_calendar_follows_the_days_that_the_year_has(year, line):
    calendar = {"02-27": 0.0, "03-02": 30.0, "between": "linear"}
    assert values(calendar, f"{year}-02-27", f"{year}-03-02") == pytest.approx(line)


@pytest.mark.parametrize("year", [2022, 2023, 2024])
def test_a_line_across_the_new_year_is_straight_hour_by_hour(year):
    line = values({"11-01": 0.0, "04-01": 100.0, "between": "linear"}, f"{year}-11-01", f"{year + 1}-04-01", "h")
    assert line == pytest.approx(np.linspace(0, 100, len(line)))


def test_29_february_counts_as_1_march_in_a_year_without_it():
    assert values({"02-27": 0.0, "02-29": 20.0, "between": "linear"}, "2023-02-27", "2023-03-01") == pytest.approx(
        [0, 10, 20]
    )
    assert list(values({"01-01": 1.0, "02-29": 2.0}, "2023-02-28", "2023-03-01")) == [1, 2]


def test_a_calendar_with_both_29_february_and_1_march_has_the_value_of_1_march():
    calendar = {"02-27": 0.0, "02-29": 20.0, "03-01": 50.0, "03-03": 70.0, "between": "linear"}
    assert values(calendar, "2023-02-27", "2023-03-03") == pytest.approx([0, 10, 50, 60, 70])
