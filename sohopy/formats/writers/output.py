"""Write results whole or not at all, and never over a file that is someone's work.

A folder that sohopy wrote holds a manifest with the hash of each file. A rerun replaces those files, unless they were
edited since, and touches no other. Writers of the same file or folder take turns.
"""

import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sohopy.errors import InputError, Problem, raise_any
from sohopy.formats.readers.input_file import InputFile, sha256_of
from sohopy.sentences import argument, sentence

if TYPE_CHECKING:
    import pandas as pd

MANIFEST = ".sohopy.json"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PARTIAL = ".sohopy-partial"
_EARLIER = ".sohopy-earlier"
_ARRIVING = ".sohopy-arriving"
_REMEDY = sentence("Choose another name, or add {}.", argument("force", True))

Inputs = Iterable[InputFile | Path]


@contextmanager
def output_file(path: Path, *, force: bool = False, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block ends well."""
    _require_folder(path.parent)
    if path.is_dir():
        raise InputError(Problem(str(path), "", "this is a folder. Give the name of a file."))
    path.parent.mkdir(parents=True, exist_ok=True)
    with _held(path.with_name(f"{_PARTIAL}-file-{path.name}")) as scratch:
        if path.exists() and not force:
            what = "this is an input" if path.resolve() in _resolved(inputs) else "this file exists"
            raise InputError(Problem(str(path), "", f"{what}. " + _REMEDY))
        scratch.unlink(missing_ok=True)
        try:
            yield scratch
            _flush(scratch)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def _held(scratch: Path) -> Iterator[Path]:
    """Wait until no other process or thread uses that scratch name. A writer that is killed lets go of it."""
    from filelock import FileLock

    lock = scratch.with_name(f"{scratch.name}.lock")
    with FileLock(lock):
        try:
            yield scratch
        finally:
            with suppress(OSError):  # A writer that was waiting sees that the file is gone, and locks a new one.
                lock.unlink()


def copy_files(files: Sequence[Path], folder: Path, *, force: bool = False) -> None:
    """Copy files into a folder.

    The copies are the user's to edit, so they stand in no manifest. None appears until all are written.
    """
    _require_folder(folder)
    copies = {folder / file.name: file for file in files if not _same(file, folder / file.name)}
    raise_any(Problem(str(copy), "", "this file exists. " + _REMEDY) for copy in copies if copy.is_file() and not force)
    with ExitStack() as stack:
        for copy, file in copies.items():
            scratch = stack.enter_context(output_file(copy, force=force))
            shutil.copyfile(file, scratch)
            _flush(scratch)


def _same(file: Path, copy: Path) -> bool:
    return copy.is_file() and sha256_of(copy) == sha256_of(file)


@contextmanager
def output_folder(path: Path, *, force: bool = False, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files take the place of the earlier results in `path` if the block ends well."""
    check_folder(path, force=force)
    staging = path / _PARTIAL if path.exists() else path.with_name(f"{_PARTIAL}-{path.name}")
    staging.parent.mkdir(parents=True, exist_ok=True)
    with _held(staging):
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            hashes = _seal(staging)
            if not _became(staging, path):
                with _held(path / _EARLIER):
                    _restore(path)
                    _exchange(path, staging, _outgoing(path, hashes, force, _resolved(inputs)), [*hashes, MANIFEST])
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _became(staging: Path, folder: Path) -> bool:
    """Rename the staging folder, unless the folder exists. Another writer may make it at any moment."""
    try:
        return not folder.exists() and bool(staging.rename(folder))
    except OSError:
        if folder.is_dir():
            return False
        raise


def check_folder(path: Path, *, force: bool = False) -> None:
    """Refuse a folder that sohopy did not write. Call it before long work, so that the refusal comes first."""
    _require_folder(path)
    if not path.exists():
        return
    with _held(path / _EARLIER):
        _restore(path)
        foreign = any(not entry.name.startswith((_PARTIAL, _EARLIER)) for entry in path.iterdir())
        if foreign and not force and not (path / MANIFEST).is_file():
            raise InputError(Problem(str(path), "", "this folder holds files that sohopy did not write. " + _REMEDY))


def claim_folder(path: Path, *, force: bool = False) -> None:
    """Mark `path` as sohopy's before its results exist. Files put there with `output_file` outlive every rerun."""
    check_folder(path, force=force)
    path.mkdir(parents=True, exist_ok=True)
    with _held(path / _EARLIER):
        if not (path / MANIFEST).exists():
            with output_file(path / MANIFEST) as scratch:
                write_json({"format": 1, "files": {}}, scratch)


def _require_folder(path: Path) -> None:
    nearest = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    if not nearest.is_dir():
        raise InputError(Problem(str(nearest), "", "this is a file, where a folder is needed. Choose another name."))
    if not os.access(nearest, os.W_OK):
        raise InputError(Problem(str(nearest), "", "you may not write in this folder. Choose another."))


def _resolved(inputs: Inputs) -> set[Path]:
    return {(each.path if isinstance(each, InputFile) else each).resolve() for each in inputs}


def _flush(path: Path) -> None:
    """Force a file's data to the disk.

    A rename can reach the disk before the data do, and a full disk may show only now.
    """
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _files_in(folder: Path) -> list[str]:
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())


def _seal(staging: Path) -> dict[str, str]:
    hashes = {name: sha256_of(staging / name) for name in _files_in(staging) if name != MANIFEST}
    write_json({"format": 1, "files": hashes}, staging / MANIFEST)
    for name in (*hashes, MANIFEST):
        _flush(staging / name)
    return hashes


def _untouched(folder: Path) -> set[str]:
    """Find the files that are still as sohopy wrote them."""
    try:
        listed = {**json.loads((folder / MANIFEST).read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    inside = (name for name in listed if (folder / name).resolve().is_relative_to(folder.resolve()))
    return {name for name in inside if (folder / name).is_file() and sha256_of(folder / name) == listed[name]}


def _outgoing(folder: Path, incoming: Mapping[str, str], force: bool, inputs: set[Path]) -> list[str]:
    """List the files that make way: earlier results, and with `force` any file that has a new result's name."""
    ours = {name for name in _untouched(folder) if (folder / name).resolve() not in inputs}
    clashes = [name for name in incoming if (folder / name).exists() and name not in ours]
    raise_any(
        Problem(str(folder / name), "", "a folder has the name of this result. Move it away.")
        for name in clashes
        if (folder / name).is_dir()
    )
    raise_any(
        Problem(str(folder / name), "", "this file is an input, or was edited or added by hand. " + _REMEDY)
        for name in clashes
        if not force and sha256_of(folder / name) != incoming[name]
    )
    return [name for name in (MANIFEST, *sorted(ours), *clashes) if (folder / name).exists()]


def _exchange(folder: Path, staging: Path, outgoing: list[str], incoming: list[str]) -> None:
    """Put the new results in place of the old.

    All the old files leave before a new one comes, so the two never mix. Any failure moves them back.
    """
    earlier = folder / _EARLIER
    earlier.mkdir()
    try:
        for name in outgoing:
            _move(folder / name, earlier / name)
        write_json(incoming, earlier / _ARRIVING)
        for name in incoming:
            _move(staging / name, folder / name)
        earlier.rename(staging / _EARLIER)
    finally:
        _restore(folder)


def _restore(folder: Path) -> None:
    """Undo an exchange that failed or was killed."""
    earlier = folder / _EARLIER
    if not earlier.is_dir():
        return
    with suppress(FileNotFoundError, ValueError):
        for name in set(json.loads((earlier / _ARRIVING).read_bytes())) & set(_files_in(folder)):
            (folder / name).unlink()
    (earlier / _ARRIVING).unlink(missing_ok=True)
    for name in _files_in(earlier):
        _move(earlier / name, folder / name)
    shutil.rmtree(earlier)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write UTF-8, with the index if it has a name. Text that a spreadsheet would run gets a leading apostrophe."""
    table = table.reset_index() if any(table.index.names) else table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            column = table.iloc[:, position]
            table.isetitem(position, column.astype("category").map(_inert, na_action="ignore").array)
    table.rename(columns=_inert).to_csv(path, index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell


def write_json(value: object, path: Path) -> None:
    path.write_text(json_text(value) + "\n", encoding="utf-8")


def json_text(value: object) -> str:
    """Write strict JSON: NaN and the infinities become null, dates become ISO text, and arrays become lists."""
    return json.dumps(_plain(value), indent=2, allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00") if value == value else None
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
