"""The manual's examples run, page by page in an empty folder, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import sohopy
from sohopy.system.casefile.penalties import GivenPenalties
from sohopy.system.casefile.sources import ForecastSource, ObservedSource
from sohopy.system.casefile.strategy import Strategy
from sohopy.system.casefile.top_level import CaseFile, Solver
from sohopy.system.river.elements import Diversion, Plant, Point, Pump, Reservoir
from sohopy.system.time.clock import Clock

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:`([^`\s]+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Plain commands share the page's process, since the imports would take most of their time.
PRELUDE = """
def command(arguments):
    from sohopy.cli.app import main
    try:
        main(arguments)
    except SystemExit as ended:
        assert not ended.code, arguments

def write(name, text):
    from pathlib import Path
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
"""


def script_of(markdown):
    """`python` and `sh` blocks in order, and the files that they read.

    A `toml` block names its file in a first line such as `# river/case.toml`, and a `csv` block in the line before it.
    """
    for named, language, text in BLOCK.findall(markdown):
        if language == "python":
            yield text
        elif language == "sh" and all(line.startswith("sohopy ") for line in text.splitlines()):
            yield from (f"command({shlex.split(line, comments=True)[1:]!r})" for line in text.splitlines())
        elif language == "sh":
            yield f"__import__('subprocess').run(['bash', '-ec', {text!r}], check=True)"
        elif language == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            yield f"write({name[1]!r}, {text!r})"
        elif language == "csv" and named:
            yield f"write({named!r}, {text!r})"


@pytest.mark.skipif(sys.platform == "win32", reason="the examples are written for a POSIX shell")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(script_of(page.read_text(encoding="utf-8")))], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


def run_examples(page, tmp_path):
    (tmp_path / "page.py").write_text(
        "\n".join([PRELUDE, *script_of(page.read_text(encoding="utf-8"))]), encoding="utf-8"
    )
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_has_its_place_in_the_site():
    navigation = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").split()
    assert [page.name for page in ROOT.glob("docs/*.md") if page.name not in navigation] == []


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {sohopy.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {sohopy.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def test_every_key_and_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    tables = (
        CaseFile,
        Clock,
        Reservoir,
        Plant,
        Point,
        Pump,
        Diversion,
        GivenPenalties,
        Solver,
        Strategy,
        ObservedSource,
        ForecastSource,
    )
    keys = {field.alias or key for table in tables for key, field in table.model_fields.items()}
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", manual)] == []
    api = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in sohopy.__all__ if not re.search(rf"`{name}\b", api)] == []


def test_the_formulation_page_names_every_constraint_family():
    page = (ROOT / "docs" / "formulation.md").read_text(encoding="utf-8")
    source = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("sohopy/optimizer/formulation/**/*.py"))
    assert set(re.findall(r"^def (add_\w+)", source, re.MULTILINE)) == set(re.findall(r"`(?:\w+\.)?(add_\w+)`", page))


def test_the_page_on_extending_quotes_the_source():
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    quotes = re.findall(r"^# (sohopy/\S+)\n(.*?)(?=^# sohopy/|^```)", page, re.MULTILINE | re.DOTALL)
    assert quotes
    for file, quote in quotes:
        source = (ROOT / file).read_text(encoding="utf-8")
        assert [line for line in map(str.strip, quote.splitlines()) if line != "..." and line not in source] == []
