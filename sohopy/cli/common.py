"""The arguments that commands share."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

if TYPE_CHECKING:
    from sohopy.studies.results import Result

R = TypeVar("R", bound="Result")

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file, or its folder.", show_default=False)]
OneStrategy = Annotated[str | None, typer.Option("--strategy", metavar="NAME", help="Default: the case's first.")]
Strategies = Annotated[list[str] | None, typer.Option("--strategy", metavar="NAME", help="Repeat it. Default: all.")]
Date = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Default: the newest forecast's first step.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Force = Annotated[
    bool, typer.Option("--force", help="Write over files that sohopy did not write, or that were edited.")
]


class UnitSystem(StrEnum):
    metric = "metric"
    us = "us"


@dataclass(frozen=True)
class Output:
    """The options of every command that has a result."""

    as_json: Json = False
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save summary.json, tables and report.html.")] = None
    open: Annotated[bool, typer.Option("--open", help="Show the report in a browser.")] = False
    excel: Annotated[bool, typer.Option("--excel", help="With --out, save the tables as a workbook too.")] = False
    units: Annotated[UnitSystem, typer.Option(help="us shows cfs, acre-feet and feet. JSON and CSV stay metric.")] = (
        UnitSystem.metric
    )
    force: Force = False
