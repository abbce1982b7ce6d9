import pytest

from sohopy import InputError
from sohopy.formats.align.sources import load_forecast, load_observed
from sohopy.system.casefile.sources import ForecastSource, ObservedSource
from sohopy.system.time.clock import Clock


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def observe(save, tmp_path):
    """Load a text as a case's [[observed]] file."""

    def observe(content, wanted=None, clock=None, **options):
        source = ObservedSource(file=save(content).name, **options)
        return load_observed([source], tmp_path, Clock(**{"step": "1d", **(clock or {})}), wanted or {"lake": "m3/s"})[
            0
        ]

    return observe


@pytest.fixture
def forecast(save, tmp_path):
    """Load a text as a case's forecast."""

    def forecast(content, sites=("lake",), clock=None, name="data.csv", **options):
        source = ForecastSource(**{"file": save(content, name).name, **options})
        return load_forecast(source, tmp_path, Clock(**{"step": "1d", **(clock or {})}), sites)[0]

    return forecast


@pytest.fixture
def refusal():
    def refusal(function, *arguments, **options):
        with pytest.raises(InputError) as caught:
            function(*arguments, **options)
        return str(caught.value)

    return refusal
