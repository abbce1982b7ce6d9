"""The logbook's file: SQLite, to which rows are only ever added. docs/logbook.md describes its tables."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from sohopy.errors import InputError, Problem

FORMAT = 1
_APPLICATION = int.from_bytes(b"soho")
_WAIT_SECONDS = 60  # For another writer, or for a reader of many years.
_STEP = "entry INTEGER, element TEXT, time TEXT, step INTEGER, hours REAL"
_TABLES = {
    "entries": "entry INTEGER PRIMARY KEY, made TEXT, date TEXT, known_at TEXT, issue_time TEXT, strategy TEXT, "
    "note TEXT, options TEXT, orders TEXT, state TEXT, settings TEXT, inputs TEXT",
    "plans": "entry INTEGER, summary TEXT, forecast BLOB",
    "outlook": f"{_STEP}, quantity TEXT, mean REAL, min REAL, q05 REAL, q25 REAL, median REAL, q75 REAL, q95 REAL, "
    "max REAL",
    "chances": f"{_STEP}, event TEXT, probability REAL",
    "inputs": "entry INTEGER, name TEXT, sha256 TEXT",
    "settings": "sha256 TEXT PRIMARY KEY, settings TEXT",
    "costs": "entry INTEGER, element TEXT, released_m3s REAL, cost REAL, harm TEXT",
}
_INDICES = {"entries": "date", "plans": "entry", "outlook": "entry", "inputs": "name"}


@dataclass(frozen=True)
class Logbook:
    """Each change is one transaction, so a kill, a full disk or a second writer leaves whole entries only."""

    path: Path

    def add(
        self, entry: Mapping[str, Any], rows: Mapping[str, pd.DataFrame], settings: str, inputs: Mapping[str, str]
    ) -> None:
        """Add an entry with its `rows` in other tables. Settings and checksums are stored where they are new."""
        with self._writing() as book:
            made = datetime.now(UTC).isoformat(timespec="seconds")
            own = {**entry, "made": made, "settings": digest(settings), "inputs": digest(inputs)}
            _insert(book, "entries", pd.DataFrame([own]))
            [number] = book.execute("SELECT max(entry) FROM entries").fetchone()
            before = {
                name: sha for name, sha, _ in book.execute("SELECT name, sha256, max(entry) FROM inputs GROUP BY 1")
            }
            changed = [
                (name, inputs.get(name)) for name in {**before, **inputs} if inputs.get(name) != before.get(name)
            ]
            for table, added in {**rows, "inputs": pd.DataFrame(changed, columns=["name", "sha256"])}.items():
                _insert(book, table, added.assign(entry=number))
            book.execute("INSERT OR IGNORE INTO settings VALUES (?, ?)", (own["settings"], settings))

    def add_cost(self, row: tuple[int, str, float, float | None, str | None]) -> None:
        with self._writing() as book:
            book.execute("INSERT INTO costs VALUES (?, ?, ?, ?, ?)", row)

    def select(self, query: str, *values: object) -> list[Any]:
        """A file that is not there yet reads as an empty logbook."""
        if not self.path.exists():
            return []
        with self._open() as book:
            return book.execute(query, values).fetchall() if self._has_tables(book) else []

    def table(self, name: str, columns: Sequence[str], where: str = "1", *values: object) -> pd.DataFrame:
        rows = self.select(f"SELECT {', '.join(columns)} FROM {name} WHERE {where}", *values)
        return pd.DataFrame(rows, columns=list(columns))

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self._open() as book:
            book.execute("BEGIN IMMEDIATE")
            if not self._has_tables(book):
                _create(book)
            yield book
            book.execute("COMMIT")

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, _WAIT_SECONDS, isolation_level=None)) as book:
                yield book
        except sqlite3.OperationalError as error:  # Such as a full disk, or a lock that is never let go.
            raise OSError(None, f"{error}; the entries so far are as they were", str(self.path)) from None
        except sqlite3.DatabaseError as error:
            raise self.fault(f"this is no logbook, or is damaged ({error}). Name another file.") from None

    def _has_tables(self, book: sqlite3.Connection) -> bool:
        """Refuse another program's file, and a later sohopy's. One statement sees them as of one moment."""
        application, version, tables = book.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if tables and application != _APPLICATION:
            raise self.fault("this database is no logbook of sohopy's. Name another file.")
        if version > FORMAT:
            raise self.fault(f"this logbook has the newer format {version}, and {FORMAT} is known. Upgrade sohopy.")
        return bool(tables)

    def fault(self, message: str) -> InputError:
        return InputError(Problem(str(self.path), "", message))


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _create(book: sqlite3.Connection) -> None:
    book.execute(f"PRAGMA application_id = {_APPLICATION}")
    book.execute(f"PRAGMA user_version = {FORMAT}")
    for table, columns in _TABLES.items():
        book.execute(f"CREATE TABLE {table} ({columns})")
        for change in ("UPDATE", "DELETE"):
            refusal = "SELECT RAISE(ABORT, 'A logbook is only added to.')"
            book.execute(f"CREATE TRIGGER no_{change}_of_{table} BEFORE {change} ON {table} BEGIN {refusal}; END")
    for table, column in _INDICES.items():
        book.execute(f"CREATE INDEX {table}_by_{column} ON {table} ({column})")


def _insert(book: sqlite3.Connection, table: str, rows: pd.DataFrame) -> None:
    """`DataFrame.to_sql` would commit each table by itself."""
    statement = f"INSERT INTO {table} ({', '.join(rows.columns)}) VALUES ({', '.join('?' * rows.shape[1])})"
    book.executemany(statement, rows.astype(object).to_numpy().tolist())
