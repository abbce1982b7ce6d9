"""Store what a release wrote, and the examples of its manual, in a folder of its number.

Run it at the release's commit:

    python tests/released/record.py
"""

import dataclasses
import shutil
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import sohopy
from sohopy.cli.app import main

HERE = Path(__file__).resolve().parent
SAVED_COMPARISON = "compare starter --strategy mean --start 2024-03-01 --end 2024-03-03 --jobs 1 --out results"
FORMATS = {"netcdf.nc": "netcdf", "pi.xml": "pi-xml", "fews.nc": "fews-netcdf", "plain.csv": "csv"}


def command(line):
    with suppress(SystemExit):
        main(line.split())


def store_manual(root, folder):
    """Keep only the blocks that run, and the files that they read."""
    sys.path.insert(0, str(HERE.parent))
    from test_docs import BLOCK, script_of

    (folder / "manual").mkdir(parents=True)
    for page in (root / "README.md", *root.glob("docs/*.md")):
        blocks = (found[0] for found in BLOCK.finditer(page.read_text(encoding="utf-8")))
        if examples := [block for block in blocks if any(script_of(block))]:
            (folder / "manual" / page.name).write_text("\n\n".join(examples) + "\n", encoding="utf-8")


def store_files(root, folder):
    for file in root.glob("cases/*/case.toml"):
        shutil.copyfile(file, folder / f"{file.parent.name}.toml")
    case = sohopy.load_case(sohopy.write_example("starter"))
    archive, observed = case.forecasts["ensemble"], case.observed
    first_issue = {name: getattr(archive, name)[:1] for name in ("issue_times", "origins", "flows", "weights")}
    archive = dataclasses.replace(archive, **first_issue)
    observed = dataclasses.replace(observed, table=observed.table.loc["2024-03-01":"2024-03-05", ["lake_inflow"]])
    for name, format in FORMATS.items():
        sohopy.write_forecasts(archive, folder / f"forecasts-{name}", format=format)
        sohopy.write_observations(observed, folder / f"observed-{name}", format=format)
    for name in ("plan.xml", "plan.nc"):
        sohopy.write_fews(sohopy.plan(case, "2024-03-10"), folder / name)
    sohopy.plan(case, "2024-03-10", logbook=folder / "logbook.db", fix={"lake": 20}, note="Kept low.")
    command(f"water-values starter --date 2024-03-10 --export {folder / 'water-values.toml'}")
    command(SAVED_COMPARISON)
    shutil.copytree("results", folder / "comparison", ignore=shutil.ignore_patterns("report.html"))  # It takes 5 MB.


if __name__ == "__main__":
    root, folder = Path(sohopy.__file__).parents[1], HERE / sohopy.__version__
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        store_manual(root, folder)
        store_files(root, folder)
