import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from sohopy.sentences import Sentence

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, suppress_health_check=HealthCheck)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _no_terminal_width(monkeypatch):
    """Parallel test workers set COLUMNS, which would wrap the sentences that tests look for."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(autouse=True)
def _sentences_keep_their_figures(monkeypatch):
    """An f-string would make plain text of a sentence, which then could not be shown in US units or with flags."""

    def checked(text, spec):
        in_source = sys._getframe(1).f_globals["__name__"].startswith("sohopy.")
        lost = [part for part in text.parts if not isinstance(part, str)]
        assert not (in_source and lost), f"Use sentence() or +, not an f-string, for: {text!r}"
        return format(str(text), spec)

    monkeypatch.setattr(Sentence, "__format__", checked)


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """No test reads or fills the user's cache of water values."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOHOPY_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real agency data, which the project may not hold."""
    folder = os.environ.get("SOHOPY_DATA")
    if not folder:
        pytest.skip("set SOHOPY_DATA to run the tests on real data")
    return Path(folder)


@pytest.fixture
def run(capsys):
    """Run the `sohopy` command in this process, and give its exit status, output and errors."""
    from sohopy.cli.app import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("install chromium to run the browser tests")
    playwright = pytest.importorskip("playwright.sync_api", reason="install playwright to run the browser tests")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET.split())
        yield browser
        browser.close()
