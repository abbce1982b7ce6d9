"""A case with the files that Delft-FEWS exported for one run."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sohopy.case.case import Case, assemble
from sohopy.case.prices import price_series
from sohopy.errors import InputError, Problem
from sohopy.formats.align.selection import find_files, read_source
from sohopy.formats.readers.case_file import read_case_document
from sohopy.system.casefile.parsing import parse_case
from sohopy.system.casefile.required_series import needs_of
from sohopy.system.casefile.sources import ForecastSource


def load_with_exports(path: Path, exports: Sequence[Path]) -> tuple[Case, list[str]]:
    """Load a case, and warn of the exports that hold nothing for it.

    An export that the case names, or that has the name of one of its files, is read as the case says. The readings in
    any other come before the case's own, and its forecast takes the place of the case's.
    """
    path = path / "case.toml" if path.is_dir() else path
    document, file = read_case_document(path)
    spec, faults = parse_case(document)
    warnings = []
    if spec and not faults:
        wanted = [*(need.series for need in needs_of(spec)), *price_series(spec)]
        exports = [export.resolve() for export in exports]
        for export in (export for export in exports if not _is_named(export, document, path.parent)):
            if not _add(export, document, wanted, exports):
                names = ", ".join(f'"{name}"' for name in dict.fromkeys(wanted))
                warnings.append(f"{export.name} was not used, since it holds none of the case's series: {names}.")
    case = assemble(path, document, None, check_seasons=False)
    return replace(case, inputs=(file, *case.inputs)), warnings


def _is_named(export: Path, document: dict[str, Any], folder: Path) -> bool:
    """Tell whether any table reads the export, once those with a file of its name have been pointed to it."""
    tables = [
        each for each in (*document.get("observed", ()), *document.get("forecasts", {}).values()) if "file" in each
    ]
    named = False
    for table in tables:
        if Path(table["file"]).name == export.name:
            table["file"] = str(export)
        with suppress(InputError):
            named |= export in {file.resolve() for file in find_files(table["file"], folder).values()}
    return named


def _add(export: Path, document: dict[str, Any], wanted: Sequence[str], exports: Sequence[Path]) -> bool:
    """Add the tables that read an export. One file may hold both readings and a forecast."""
    source = ForecastSource(file=str(export))
    [observed], [foreseen] = (read_source(source, export.parent, wanted, forecast) for forecast in (False, None))
    has_readings = any(series.raw.issues is None for series in observed.chosen)
    if has_readings:
        document.setdefault("observed", []).append({"file": str(export), "duplicates": "last"})
    if not (foreseen.forecast and foreseen.chosen):
        return has_readings
    forecasts = document.setdefault("forecasts", {})
    names = [name for name, table in forecasts.items() if "file" in table]
    name, *others = names if names and export.stem not in names else [export.stem]
    if others or Path(forecasts.get(name, {}).get("file", "")) in exports:
        remedy = f"Export each forecast as one file, with the name of its table: {', '.join(names)}."
        raise InputError(Problem(export.name, "", f"it is not clear which forecast this is. {remedy}"))
    kept = {key: value for key, value in forecasts.get(name, {}).items() if key in ("groups", "synthetic")}
    forecasts[name] = {"file": str(export), **kept}
    return True
