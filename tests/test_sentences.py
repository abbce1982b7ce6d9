"""A sentence is written once, and each interface shows its figures and arguments in its own way."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import pytest
import typer

import sohopy
from sohopy.cli.app import app
from sohopy.errors import InputError, bad_argument
from sohopy.report.units import Units
from sohopy.sentences import amount, argument, joined, one, restored, sentence, stored, with_flags

PACKAGE = Path(sohopy.__file__).parent
# The first names an event, which is a key in results. The second serves `check`, which is always metric.
ALWAYS_METRIC = {"thresholds.py", "works_in_words.py"}
TEXT = sentence("{} starts at {:g hm3} with {:m3/s}, worth {:per hm3}. ", "5 m {lake}", 1200.5, 2, 400) + sentence(
    "Give one more {} with {}.", one("hm3"), argument("storage", "HM3", of="st. anne")
)
METRIC = "5 m {lake} starts at 1200.5 hm3 with 2 m3/s, worth 400 per hm3. Give one more hm3 with "
US = "5 m {lake} starts at 973,261 acre-feet with 70.63 cfs, worth 0.493 per acre-foot. Give one more acre-foot with "


def test_python_gets_a_metric_string():
    assert TEXT == json.loads(json.dumps(TEXT)) == METRIC + '`storage={"st. anne": HM3}`.'


@pytest.mark.parametrize(
    "journey",
    [
        lambda text: text,
        copy.deepcopy,
        lambda text: pickle.loads(pickle.dumps(text)),
        lambda text: restored(json.loads(json.dumps(stored(text)))),
        lambda text: joined(["", "" + text + ""]),
        lambda text: pickle.loads(pickle.dumps(InputError(bad_argument("fix", text)))).problems[0].message,
    ],
)
def test_the_figures_and_the_flag_follow_the_reader_and_a_name_stays_as_it_is(journey):
    assert Units(us=True).sentence(with_flags(journey(TEXT))) == US + "--storage st. anne=HM3."


def test_a_run_that_an_earlier_release_saved_has_plain_warnings():
    assert restored("It starts at 5 hm3.") == "It starts at 5 hm3."


def test_a_page_raises_the_cube_and_an_error_gives_both_units():
    text = sentence("{:m3/s} or {}", 2, amount(3, "MW"))
    assert Units(typeset=True).sentence(text) == "2 m³/s or 3 MW"
    assert Units(us=True).with_equivalents(text) == "2 m3/s (70.63 cfs) or 3 MW"


def test_a_faults_place_is_its_arguments():
    error = InputError(bad_argument(("storage", "day_start"), sentence("add {}.", argument("force", True)), "lake"))
    assert str(error) == "storage and day_start lake: add `force=True`."
    assert with_flags(str(error)) == "--storage and --day-start lake: add --force."


def source_nodes():
    for file in sorted(PACKAGE.rglob("*.py")):
        if file.name != "sentences.py":
            yield from ((file, node) for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))


def outline(node):
    """A string's own text, with {} for each field of an f-string."""
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    return "".join(str(part.value) if isinstance(part, ast.Constant) else "{}" for part in parts)


def test_no_sentence_has_a_figure_or_an_argument_as_plain_text():
    """Write sentence("{:m3/s}", flow), argument("force", True) and bad_argument("fix", message, lake)."""
    commands = typer.main.get_group(app).commands.values()
    flags = {flag[2:] for each in commands for option in each.params for flag in option.opts}
    found = []
    for file, node in source_nodes():
        if isinstance(node, ast.JoinedStr | ast.Constant):
            text = outline(node)
            figure = re.search(r"\{\} (per )?(m3/s|hm3|m)\b", text) and file.name not in ALWAYS_METRIC
            old = figure or re.search(r"`([a-z_]+|\{\})=[^`]*`", text)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Problem" and len(node.args) == 3:
            old = outline(node.args[0]) == "" and outline(node.args[1]).partition(" ")[0] in flags
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "sentence":
            old = isinstance(node.args[0], ast.JoinedStr)  # A brace in a user's name would be read as a field.
        else:
            continue
        if old:
            found.append(f"{file.relative_to(PACKAGE)}:{node.lineno}")
    assert found == []


def test_a_plan_in_us_units_shows_no_metric_figure_and_no_python_argument(run, tmp_path):
    """`str.join` would lose a sentence's figures unnoticed."""
    case = sohopy.write_example(tmp_path, "flood-control")
    options = ["--date", "2024-02-02", "--strategy", "mean", "--storage", "lake=150 TAF", "--changes"]
    status, printed, warned = run("plan", case, *options, "--units", "us")
    assert status == 0 and "starts at 150,000 acre-feet" in warned and "--level afterbay=M" in warned
    assert re.findall(r"m3/s|hm3|\d m\b|`\w+=", printed + warned) == []
