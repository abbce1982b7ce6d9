"""A cheap sign of whether a case's files have changed, which reads none of its series."""

import hashlib
from contextlib import suppress
from pathlib import Path

from sohopy.errors import InputError
from sohopy.formats.align.selection import find_files
from sohopy.formats.readers.case_file import read_case_document


def stamp_of(path: Path) -> str:
    """Digest the names, sizes and times of the case file and of the series files that it names now.

    A file that newly matches a pattern changes it too. A case with faults has a stamp like any other.
    """
    return hashlib.sha256(repr([(file, _state(file)) for file in files_of(path)]).encode()).hexdigest()[:16]


def files_of(path: Path) -> list[Path]:
    """List the case file and the series files that it names."""
    path = path / "case.toml" if path.is_dir() else path
    files = [path]
    for pattern in _patterns(path):
        with suppress(InputError):
            files += find_files(pattern, path.parent).values()
    return files


def _patterns(path: Path) -> list[str]:
    try:
        document, _ = read_case_document(path)
    except (InputError, OSError):
        return []
    observed, forecasts = document.get("observed"), document.get("forecasts")
    tables = observed if isinstance(observed, list) else [observed]
    tables = [*tables, *(forecasts.values() if isinstance(forecasts, dict) else ())]
    return [table["file"] for table in tables if isinstance(table, dict) and isinstance(table.get("file"), str)]


def _state(file: Path) -> tuple[int, ...]:
    try:
        found = file.stat()
    except OSError:
        return ()
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns
