"""`python -m benchmarks [TOPIC ...]` measures each figure of docs/performance.md, and prints it beside any target."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

TOPICS = (
    "rivals",
    "rivals_hourly",
    "rival_pywr",
    "scaling",
    "hourly",
    "large",
    "startup",
    "doors",
    "desk",
    "logbook",
    "long_steps",
    "hydraulics",
    "dams",
    "power",
    "market",
    "water_values",
    "auto",
    "verification",
    "reading",
    "parallel",
)


def main(topics: list[str]) -> None:
    packages = ", ".join(f"{name} {version(name)}" for name in ("highspy", "pyomo", "numpy", "pandas"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}\n")
    print("| Figure | Measured | Target | Met | From |\n|---|---|---|---|---|")
    for topic in topics or TOPICS:
        for figure in import_module(f"benchmarks.{topic}").figures():
            print(figure.row(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
