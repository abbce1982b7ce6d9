import pytest
from forecasts.made import archive, forecaster
from pydantic import ValidationError

from sohopy.errors import InputError
from sohopy.series.strategy_checks import strategy_faults
from sohopy.system.casefile.strategy import Strategy

FORECASTS = {"ens": archive([[[1], [2]]], groups=["SEF", "GEM"]), "det": archive([[[1]]])}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forecast": []}, "once each"),
        ({"forecast": ["ens", "rule"]}, "cannot be pooled"),
        ({"weights": "gama-mixture"}, 'Did you mean "gamma-mixture"'),
        ({"weights": {"SEF": -1, "GEM": 2}}, "from 0 up"),
        ({"weights": {"SEF": float("nan")}}, "from 0 up"),
        ({"weights": {"SEF": 0}}, "more than 0"),
        ({"calibration": "all"}, 'Write "past"'),
        ({"branching": [[1, 2]]}, 'Add tree = "multi-stage"'),
        ({"tree": "multi-stage", "branching": [[1, 4], [2, 3]]}, "both rise"),
        ({"tree": "multi-stage", "branching": [[1, 4]], "known_steps": 2}, "from known_steps"),
        ({"tree": "multi-stage", "branching": [[1, 4]], "branching_tolerance": 0.1}, "not both"),
        ({"keep_extremes": True, "reduce_to": 1}, "2 or more"),
    ],
)
def test_bad_keys_are_refused_with_a_remedy(keys, message):
    with pytest.raises(ValidationError, match=message):
        Strategy(**{"forecast": "ens", **keys})


@pytest.mark.parametrize(
    ("keys", "messages"),
    [
        ({"members": "2", "weights": {"SEF": 1, "GEM": 0}}, []),
        ({"forecast": "unread", "members": "7"}, []),
        ({"members": "meen"}, ['no member "meen". Did you mean "mean"?']),
        ({"forecast": "perfect", "members": "1"}, ['no member "1"']),
        ({"forecast": ["ens", "det"], "members": "1"}, ["from a pool"]),
        ({"weights": {"SEF": 1, "GEMM": 1}}, ['no group "GEMM". Did you mean "GEM"?', '"GEM" has no weight']),
        ({"forecast": "det", "weights": "gamma-mixture"}, ["two or more groups"]),
    ],
)
def test_members_and_groups_must_exist(keys, messages):
    faults = strategy_faults(Strategy(**{"forecast": "ens", **keys}), FORECASTS)
    for (key, fault), message in zip(faults, messages, strict=True):
        assert key in ("members", "weights") and message in fault


def test_preparing_an_unknown_forecast_is_an_input_error():
    with pytest.raises(InputError, match='Did you mean "ens"'):
        forecaster(FORECASTS, forecast="enz")
