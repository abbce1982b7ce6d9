"""The core names Python arguments, and the command line names its flags."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sohopy

PACKAGE = Path(sohopy.__file__).parent


def test_the_same_fault_names_the_argument_in_python_and_the_flag_in_a_command(run, tmp_path):
    path = sohopy.write_example(tmp_path)
    with pytest.raises(sohopy.InputError, match=r"^start and end: 2020-01-01 is in no season"):
        sohopy.simulate(sohopy.load_case(path), start="2020-01-01")
    assert run("simulate", path, "--start", "2020-01-01")[2].startswith("--start and --end: 2020-01-01 is in no season")
    assert run("convert", tmp_path / "observed.csv", tmp_path / "a.nc", "--to-zone", "Mars")[2].startswith("--to-zone:")


def test_a_warning_names_the_flag_in_a_command(run, tmp_path):
    status, _, warned = run("alert", sohopy.write_example(tmp_path), "--high", "90", "--severe", "80")
    assert status == 0 and "Give a higher one with --severe." in warned


def test_no_text_in_the_core_names_a_flag():
    files = (file for file in PACKAGE.rglob("*.py") if file.parent.name != "cli" and file.name != "sentences.py")
    nodes = ((file.name, node) for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    texts = (
        (name, node.value) for name, node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    assert [(name, text) for name, text in texts if re.search(r"(?<![\w!-])--(?:[a-z]|$)", text)] == []


def test_the_command_line_starts_without_the_heavy_libraries():
    script = "import sys, sohopy.cli.app; print(*{'numpy', 'pandas', 'pyomo', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
