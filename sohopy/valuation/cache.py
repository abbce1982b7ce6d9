"""Arrays kept on disk between runs, under a digest of all that they were worked out from.

The folder is SOHOPY_CACHE, or else the user's cache folder. It can be deleted at any time, and one that cannot be read
or written costs only time.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import NamedTemporaryFile
from zipfile import BadZipFile

import numpy as np
from platformdirs import user_cache_dir

from sohopy.system.arrays import Floats

_FILES_KEPT = 300


def kept(inputs: Iterable[object], make: Callable[[], Mapping[str, Floats]]) -> Mapping[str, Floats]:
    """What `make` gave for the same `inputs` before, or else what it gives now. An input is an array or has a repr."""
    digest = hashlib.sha256(_code())
    for each in inputs:
        digest.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
    folder = Path(os.environ.get("SOHOPY_CACHE") or user_cache_dir("sohopy")) / "water-values"
    path = folder / f"{digest.hexdigest()}.npz"
    with suppress(OSError, ValueError, EOFError, BadZipFile), path.open("rb") as file:
        return dict(np.load(file))
    arrays = make()
    with suppress(OSError):
        _store(path, arrays)
    return arrays


def _store(path: Path, arrays: Mapping[str, Floats]) -> None:
    """Another process sees the whole file or none. The oldest files make way."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile(dir=path.parent, suffix=".npz", delete=False) as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]  # The stubs take any key for allow_pickle.
    Path(file.name).replace(path)
    for old in sorted(path.parent.glob("*.npz"), key=lambda each: each.stat().st_mtime)[:-_FILES_KEPT]:
        old.unlink()


@cache
def _code() -> bytes:
    """The source that the values depend on, so that no other version's are read."""
    root = Path(__file__).parents[1]
    files = (file for part in ("valuation", "optimizer", "system") for file in sorted((root / part).rglob("*.py")))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
