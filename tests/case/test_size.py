"""What cannot fit in memory is refused before the memory is taken."""

import tracemalloc
from dataclasses import replace

import pytest
from rivers import Draft, one_lake

import sohopy
from sohopy.forecasts.postprocess.dressing import Dressing

LAKE = {"inflow": "q", "capacity": 100.0, "initial_storage": 50.0, "water_value": 100.0}


def lakes(count, members=1, steps=1, **tables):
    flows = {str(member): {"q": [float(member)] * steps} for member in range(members)}
    return Draft({"reservoirs": {f"lake{n}": LAKE for n in range(count)}, **tables}, flows)


@pytest.mark.parametrize(("members", "steps", "elements"), [(500, 168, 31), (51, 10, 1000)])
def test_a_large_case_that_fits_is_allowed(members, steps, elements, tmp_path):
    assert lakes(elements).load(tmp_path).check_size(members, steps, "", "") is None


@pytest.mark.parametrize("command", ["check", "plan"])
def test_too_large_a_product_is_refused_before_its_memory_is_taken(command, run, tmp_path):
    run(command, lakes(1).write(tmp_path / "small"))  # The imports are no part of the peak.
    path = lakes(900, members=100, steps=100).write(tmp_path)
    tracemalloc.start()
    status, _, errors = run(command, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 2 and "100 members x 100 steps x 900 elements" in errors and "reduce_to" in errors
    assert peak < 100 * 100 * 900 * 8


@pytest.mark.parametrize(
    ("draft", "words"),
    [
        (lakes(1001), "1,001 elements are over the limit of 1,000"),
        (lakes(600, points={f"point{n}": {} for n in range(401)}), "1,001 elements are over the limit of 1,000"),
        (one_lake([0], time={"step": "1d", "seasons": [["0024-01-01", "9024-01-01"]]}), "mistyped year"),
        (one_lake([0], time={"step": "15min", "seasons": [["2024-01-01", "2204-01-01"]]}), "steps x elements"),
        (
            lakes(1, points={f"p{n}": {"to": f"p{n + 1}", "delay": 9000} for n in range(20)} | {"p20": {}}),
            "180,000 of them for the delays",
        ),
    ],
)
def test_a_case_beyond_a_limit_does_not_load(draft, words, tmp_path):
    with pytest.raises(sohopy.InputError, match=words):
        sohopy.load_case(draft.write(tmp_path), check_seasons=False)


def test_too_long_a_period_is_refused(tmp_path):
    with pytest.raises(sohopy.InputError, match=r"^end: .* mistyped year"):
        one_lake([0]).simulate(tmp_path, start="2024-01-01", end="9024-01-01")
    with pytest.raises(sohopy.InputError, match=r"^start and end: .* mistyped year"):
        one_lake([0]).but(step="15min").simulate(tmp_path, start="2024-01-01", end="2204-01-01")


def test_a_lone_member_is_not_dressed_into_more_values_than_an_archive_may_hold(tmp_path):
    (archive,) = lakes(1, steps=1000).load(tmp_path).forecasts.values()
    wide = replace(archive, flows=archive.flows.repeat(201, axis=3), sites=tuple(map(str, range(201))))
    with pytest.raises(sohopy.InputError, match="201,000,000 values in the dressed forecasts"):
        Dressing(method=None, leads=1000, size=1000).apply(wide)


def test_too_many_member_columns_are_refused_by_their_headers(tmp_path):
    """No cell is a number, so a reader that looked at the cells first would complain of that."""
    path = tmp_path / "wide.csv"
    members = ",".join(f"m{number}" for number in range(10_001))
    path.write_text(f"issue_time,valid_time,{members}\n2024-01-01,2024-01-01{',x' * 10_001}\n")
    with pytest.raises(sohopy.InputError, match="10,001 members are over the limit"):
        sohopy.read_forecasts(path, step="1d")
