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
OneStrategy = Annotated[
    str | None, typer.Option("--strategy", metavar="NAME", help="Default: the first of the case's strategies, or auto.")
]
Strategies = Annotated[list[str] | None, typer.Option("--strategy", metavar="NAME", help="Repeat it. Default: all.")]
Date = Annotated[
    str | None, typer.Option(metavar="YYYY-MM-DD", help="Default: the step of the newest storage or issue.")
]
Now = Annotated[
    str | None,
    typer.Option(metavar="[TIME]", help="Plan the step that holds TIME, by default the clock's. Read nothing later."),
]
THE_CLOCK = "clock"
LogbookFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw on this logbook, and add to it.")]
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


def with_bare_now(words: list[str]) -> list[str]:
    """Typer has no option whose value may be left out, so give one to a --now that no date follows."""
    following = [*words[1:], ""][: len(words)]
    pairs = zip(words, following, strict=True)
    return [f"--now={THE_CLOCK}" if word == "--now" and not after[:1].isdigit() else word for word, after in pairs]
