"""Room for a rise that no member foresaw."""

import numpy as np
import pytest
from rivers import DAY, one_lake

import sohopy

# Of the six days that began from today's 50 m3/s, one brought 100 m3/s more.
RECORD = [50.0, 50.0, 50.0, 150.0, 50.0, 50.0, 50.0, 50.0]


def draft(record=RECORD, **lake):
    """A full lake whose water is worth 300 kept and 272.5 used, with turbines to spare."""
    river = one_lake([50.0], {"initial_storage": 100.0, "water_value": 300.0} | lake, {"max_flow": 1000.0})
    strategies = {"own": {"auto": True, "steadiness": 0.0}, "plain": {"forecast": "ens"}}
    return river.but(before={"q": record}, tables=river.tables | {"strategies": strategies})


def test_a_full_lake_makes_room_for_the_rise_and_is_not_charged_for_it(tmp_path):
    """An hm3 of room costs 27.5, and saves 5,000 with a chance of 1 in 6."""
    case = draft().load(tmp_path)
    plain, own = (sohopy.plan(case, strategy=name) for name in ("plain", "own"))
    assert (plain.releases["lake"], own.releases["lake"]) == pytest.approx((50, 150))
    assert plain.objective - own.objective == pytest.approx(100 * DAY * 27.5)
    assert "keeps a margin for inflows that no member foresees" in own.reasons[0].text
    assert "less would gain 2.38 MWh, but leave less margin" in own.reasons[0].text


@pytest.mark.parametrize(
    ("changed", "release"),
    [
        ({"water_value": 272.5 + 5000 / 6 + 1}, 50),
        ({"min_storage": 96.0}, 50 + 2 / DAY),
        ({"release_when_full": True}, 50),
        ({"record": [50.0] * 8}, 50),
        ({"record": [np.nan, 50.0]}, 50),
    ],
    ids=["too dear", "half of a pond", "gates open by themselves", "never rose", "no record"],
)
def test_less_room_is_kept_where_it_does_no_good(tmp_path, changed, release):
    assert draft(**changed).plan(tmp_path, "own").releases["lake"] == pytest.approx(release)


def test_a_later_rise_is_not_read(tmp_path):
    later = draft([50.0] * 8).but(observed={"q": [500.0, 50.0, 900.0]})
    assert later.plan(tmp_path, "own").releases["lake"] == pytest.approx(50)
