"""The SQLite store. It only ever grows: runs of earlier versions of a study stay in it."""

import contextlib
import json
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import filelock
import numpy as np
from numpy.typing import NDArray

from evoctl.engine.log import TRACE
from evoctl.errors import InputError, RunError
from evoctl.store.manifest import Manifest

FILE_NAME = "results.sqlite"
FORMAT = 1
APPLICATION = 0x65766F63  # "evoc"
SCHEMA = f"""
BEGIN;
CREATE TABLE studies (id INTEGER PRIMARY KEY, manifest TEXT NOT NULL);
CREATE TABLE cells (
    id INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, seed TEXT NOT NULL,
    configuration TEXT NOT NULL, versions TEXT NOT NULL);
CREATE TABLE runs (
    cell INTEGER, run INTEGER, generations INTEGER NOT NULL, evaluations INTEGER NOT NULL,
    best_fitness REAL NOT NULL, solved INTEGER NOT NULL, PRIMARY KEY (cell, run)) WITHOUT ROWID;
CREATE TABLE traces (cell INTEGER, run INTEGER, points BLOB NOT NULL, PRIMARY KEY (cell, run));
CREATE TABLE bounds (cell INTEGER PRIMARY KEY, generations REAL NOT NULL, policy BLOB NOT NULL);
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# Made when it is first needed. A store without it is of the same format.
INPUTS = """CREATE TABLE IF NOT EXISTS inputs (
    cell INTEGER, path TEXT, digest TEXT, PRIMARY KEY (cell, path, digest)) WITHOUT ROWID"""
CELL = "(SELECT id FROM cells WHERE key = ?)"
RUN = np.dtype(
    [
        ("run", "i8"),
        ("generations", "i8"),
        ("evaluations", "i8"),
        ("best_fitness", "f8"),
        ("solved", "?"),
    ]
)
POLICY = np.dtype([("fitness", "<f8"), ("rate", "<f8")])


@attrs.frozen
class Bound:
    generations: float
    policy: NDArray[np.void]  # of POLICY, by number of ones


def pack(table: NDArray[np.void]) -> bytes:
    """Column by column, which compresses better."""
    return zlib.compress(b"".join(table[name].tobytes() for name in table.dtype.names or ()), 1)


def unpack(blob: bytes, dtype: np.dtype[np.void]) -> NDArray[np.void]:
    columns = np.frombuffer(zlib.decompress(blob), "V8").reshape(dtype.itemsize // 8, -1)
    return np.ascontiguousarray(columns.T).view(dtype)[:, 0]


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep any other evoctl from writing to it."""
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another evoctl is working here. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


class Store:
    def __init__(self, folder: Path, create: bool = False) -> None:
        self.path = folder / FILE_NAME
        if not create and not self.path.is_file():
            mend = (
                "Run `evoctl merge` on it first."
                if any(folder.glob("shard-*"))
                else "Name a study's output folder."
            )
            raise InputError(f"{folder}: holds no {FILE_NAME}. {mend}")
        with self._explained(InputError):
            self.db = sqlite3.connect(self.path, timeout=30)
        try:
            with self._explained(InputError):
                self._check(create)
        except InputError:
            self.close()
            raise

    def _check(self, create: bool) -> None:
        if create and not self._value("SELECT count(*) FROM sqlite_master"):
            self.db.executescript(SCHEMA)
        if self._value("PRAGMA application_id") != APPLICATION:
            raise InputError(
                f"{self.path}: is not a store of evoctl's. Move it away, or name another folder."
            )
        if (found := self._value("PRAGMA user_version")) > FORMAT:
            raise InputError(
                f"{self.path}: has format {found}, from a newer evoctl; this one reads format "
                f"{FORMAT}. Upgrade evoctl."
            )
        if self._value("PRAGMA quick_check(1)") != "ok":
            raise sqlite3.DatabaseError("its pages are inconsistent")

    def close(self) -> None:
        self.db.close()

    @contextlib.contextmanager
    def _explained(self, kind: type[Exception]) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, zlib.error, json.JSONDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                raise RunError(
                    f"{self.path}: cannot be written ({error}). What was stored is safe. Free "
                    "some disk space and run the same command again."
                ) from None
            if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
                raise kind(
                    f"{self.path}: cannot be written ({error}). Mend its permissions, or choose "
                    "another --out."
                ) from None
            if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise kind(
                    f"{self.path}: another program has locked it. Close that, and try again."
                ) from None
            raise InputError(
                f"{self.path}: is damaged ({error}) and was left as it is. Restore a copy, or "
                "move it away to start afresh."
            ) from None

    @contextlib.contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._explained(RunError), self.db:
            yield self.db

    def _value(self, query: str, *arguments: Any) -> Any:
        row = self.db.execute(query, arguments).fetchone()
        return row and row[0]

    def begin(self, manifest: Manifest) -> None:
        """Make this the study that the folder shows."""
        with self._explained(InputError), self.db:
            text, used = manifest.to_json(), json.dumps(manifest.versions)
            if text != self._value("SELECT manifest FROM studies ORDER BY id DESC"):
                self.db.execute("INSERT INTO studies (manifest) VALUES (?)", (text,))
            self.db.executemany(
                "INSERT OR IGNORE INTO cells (key, seed, configuration, versions) VALUES (?, ?, "
                "?, ?)",
                (
                    (cell.key, str(manifest.seed), json.dumps(cell.configuration), used)
                    for cell in manifest.cells
                ),
            )

    def add_runs(
        self, key: str, runs: NDArray[np.void], traces: Iterable[tuple[int, bytes]]
    ) -> None:
        with self._writing() as db:
            cell = self._value(f"SELECT {CELL}", key)
            db.executemany(
                f"INSERT OR IGNORE INTO runs VALUES ({cell}, ?, ?, ?, ?, ?)", runs.tolist()
            )
            db.executemany(f"INSERT OR IGNORE INTO traces VALUES ({cell}, ?, ?)", traces)

    def add_inputs(self, key: str, inputs: Iterable[tuple[str, str]]) -> None:
        """The path and the digest of files that the cell's runs have read."""
        with self._writing() as db:
            for path, digest in inputs:
                db.execute(INPUTS)
                db.execute(
                    f"INSERT OR IGNORE INTO inputs VALUES ({CELL}, ?, ?)", (key, path, digest)
                )

    def inputs(self, key: str) -> set[tuple[str, str]]:
        with self._explained(InputError):
            if not self._value("SELECT count(*) FROM sqlite_master WHERE name = 'inputs'"):
                return set()
            return {
                *self.db.execute(f"SELECT path, digest FROM inputs WHERE cell = {CELL}", (key,))
            }

    def match_inputs(self, key: str, digest_of: Callable[[str], str | None]) -> None:
        """Let the key stand for runs that read the files as they are now. Others are kept aside."""

        def matches(name: str) -> bool:
            return all(digest_of(path) == digest for path, digest in self.inputs(name))

        with self._writing() as db:
            if not matches(key):
                db.execute("UPDATE cells SET key = key || '@' || id WHERE key = ?", (key,))
            aside = db.execute("SELECT key FROM cells WHERE key GLOB ?", (f"{key}@*",)).fetchall()
            for (name,) in aside:
                if matches(name):
                    db.execute("UPDATE OR IGNORE cells SET key = ? WHERE key = ?", (key, name))

    def add_bound(self, key: str, bound: Bound) -> None:
        with self._writing() as db:
            db.execute(
                f"INSERT OR IGNORE INTO bounds VALUES ({CELL}, ?, ?)",
                (key, bound.generations, pack(bound.policy)),
            )

    def manifest(self) -> Manifest:
        with self._explained(InputError):
            text = self._value("SELECT manifest FROM studies ORDER BY id DESC")
            if text is None:
                raise InputError(f"{self.path}: holds no study yet. Run `evoctl study` again.")
            return Manifest.from_json(text)

    def count_runs(self) -> int:
        with self._explained(InputError):
            return self._value("SELECT count(*) FROM runs")

    def runs(self, key: str, below: int) -> NDArray[np.void]:
        query = (
            f"SELECT {', '.join(RUN.names or ())} FROM runs WHERE cell = {CELL} AND run < ? ORDER "
            "BY run"
        )
        with self._explained(InputError):
            return np.fromiter(self.db.execute(query, (key, below)), RUN)

    def packed_traces(self, key: str, below: int) -> Iterator[tuple[int, bytes]]:
        with self._explained(InputError):
            yield from self.db.execute(
                f"SELECT run, points FROM traces WHERE cell = {CELL} AND run < ? ORDER BY run",
                (key, below),
            )

    def traces(self, key: str, below: int) -> list[NDArray[np.void]]:
        with self._explained(InputError):
            return [unpack(points, TRACE) for _, points in self.packed_traces(key, below)]

    def bound(self, key: str) -> Bound | None:
        with self._explained(InputError):
            row = self.db.execute(
                f"SELECT generations, policy FROM bounds WHERE cell = {CELL}", (key,)
            ).fetchone()
            return row and Bound(row[0], unpack(row[1], POLICY))
