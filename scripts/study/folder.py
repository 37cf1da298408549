"""A sweep's output folder. One sweep has it at a time, and its rows all mean the same thing."""

from __future__ import annotations

import fcntl
import json
import sys
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path

from rhombus.protocol.errors import InputError, RunFailure

from ..files import replacing
from ..shapes.text import decode, quoted
from .plan import Key, Plan, shape_fingerprint
from .table import VERSION, Row, added_columns, as_text, format_row, format_table, parse_table

FORMAT = "rhombus-sweep"
ELSEWHERE = "or give another --out"


@dataclass
class Manifest:
    """sweep.json: what the rows depend on beyond their own cells."""

    max_rounds: int | None
    shapes: dict[str, str | None] = field(default_factory=dict)
    algorithms: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Manifest | None:
        try:
            stored = json.loads(decode(path.read_bytes()).lstrip("\ufeff"))
            if (stored["format"], stored["version"]) == (FORMAT, VERSION):
                return cls(stored["max_rounds"], {**stored["shapes"]}, {**stored["algorithms"]})
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError, RecursionError):
            pass
        raise InputError(f"{path} is not a sweep's, of version {VERSION}: move it, {ELSEWHERE}")

    def write(self, path: Path) -> None:
        stored = {"format": FORMAT, "version": VERSION} | asdict(self)
        with replacing(path) as file:
            file.write(json.dumps(stored, indent=1).encode() + b"\n")


class Results:
    """The rows of results.csv. Each new one is in the file by the time `add` returns."""

    def __init__(self, path: Path, rows: dict[Key, Row]) -> None:
        self.path, self.rows = path, rows
        self._added = added_columns(rows.values())
        self._as_left = self._stamp()
        self._rewrite()

    def add(self, row: Row) -> None:
        with self._writing():
            if self._stamp() != self._as_left:  # A spreadsheet has saved over it meanwhile.
                self._rewrite()
            self.rows[row.key] = row
            with self.path.open("ab") as file:
                file.write(format_row(row, self._added))
            self._as_left = self._stamp()

    def sort(self, order: Iterable[Key]) -> None:
        """Put these rows in this order, after any others."""
        for key in order:
            self.rows[key] = self.rows.pop(key)
        with self._writing():
            self._rewrite(keep_copy=self._stamp() != self._as_left)

    def _rewrite(self, keep_copy: bool = True) -> None:
        content = format_table(list(self.rows.values()))
        before = self.path.read_bytes() if self.path.exists() else b""
        whole_lines = before[: before.rfind(b"\n") + 1] or before
        if keep_copy and not content.startswith(whole_lines):
            copies = (self.path.with_name(f"{self.path.name}.{n}.bak") for n in count(1))
            copy = next(copy for copy in copies if not copy.exists())
            with replacing(copy) as file:
                file.write(before)
            _note(f"{self.path} was saved by another program; that copy is now {copy.name}")
        if content != before:
            with replacing(self.path) as file:
                file.write(content)
        self._as_left = self._stamp()

    def _stamp(self) -> tuple[int, int, int] | None:
        with suppress(FileNotFoundError):
            status = self.path.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
        return None

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunFailure("disk", f"cannot write {self.path}: {error.strerror}") from None
        except InputError as error:
            raise RunFailure("disk", str(error)) from None


@contextmanager
def open_results(folder: Path, plan: Plan) -> Iterator[Results]:
    """Take the folder for this plan, or refuse it and leave its results as they are."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # The system lifts this lock when its holder dies, so none is ever stale.
            lock = stack.enter_context((folder / ".lock").open("ab"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            results = _continue(folder, plan)
        except BlockingIOError:
            raise InputError(f"another sweep is writing to {folder}: wait, {ELSEWHERE}") from None
        except FileExistsError:
            raise InputError(f"--out needs a folder, and {folder} is a file") from None
        except OSError as error:
            raise InputError(f"cannot use {error.filename or folder}: {error.strerror}") from None
        yield results


def _continue(folder: Path, plan: Plan) -> Results:
    table, record = folder / "results.csv", folder / "sweep.json"
    before = Manifest.read(record)
    try:
        rows = _read_rows(table.read_bytes() if table.exists() else b"", before)
    except InputError as error:
        raise InputError(f"{table}: {error}\nMend the file, {ELSEWHERE}.") from None
    now = Manifest(
        plan.max_rounds,
        {name: shape_fingerprint(shape) for name, shape in plan.shapes.items()},
        {name: entrant.fingerprint for name, entrant in plan.entrants.items()},
    )
    if conflict := next(_conflicts(list(rows.values()), before or now, now, plan), None):
        raise InputError(f"{table} has rows {conflict}: delete those rows, {ELSEWHERE}")
    if rows and before is None:
        _note(f"{record} is missing, so the {len(rows):,} rows beside it are taken on trust")
    before = before or now
    for shape, algorithm, _ in rows:
        now.shapes.setdefault(shape, before.shapes.get(shape))
        now.algorithms.setdefault(algorithm, before.algorithms.get(algorithm, ""))
    now.write(record)
    return Results(table, rows)


def _conflicts(rows: list[Row], before: Manifest, now: Manifest, plan: Plan) -> Iterator[str]:
    """The ways in which rows differ from those that this plan would give."""
    if rows and before.max_rounds != now.max_rounds:
        limit = before.max_rounds
        yield "made without --max-rounds" if limit is None else f"made with --max-rounds {limit}"
    for row in rows:
        if row.shape in now.shapes and before.shapes.get(row.shape) != now.shapes[row.shape]:
            yield f"of {row.shape}, which held another shape then"
        if entrant := plan.entrants.get(row.algorithm):
            if before.algorithms.get(row.algorithm) != entrant.fingerprint:
                yield f"of {row.algorithm}, whose source has changed since"
            if _loosely(row.target) != _loosely(as_text(entrant.target)):
                yield f"of {row.algorithm} for the target {row.target}, not {entrant.target}"


def _read_rows(data: bytes, manifest: Manifest | None) -> dict[Key, Row]:
    rows: dict[Key, Row] = {}
    shapes = _spellings(manifest.shapes) if manifest else None
    algorithms = _spellings(manifest.algorithms) if manifest else None

    def known(name: str, spellings: dict[str, str] | None) -> str:
        found = name if spellings is None else spellings.get(name) or spellings.get(_loosely(name))
        if found is None:
            raise InputError(f"line {line}: no sweep in this folder has run {quoted(name)}")
        return found

    for line, row in parse_table(data):
        row = replace(
            row, shape=known(row.shape, shapes), algorithm=known(row.algorithm, algorithms)
        )
        if rows.setdefault(row.key, row) != row:
            raise InputError(f"line {line}: an earlier row gives other results for the same run")
    return rows


def _spellings(names: Collection[str]) -> dict[str, str]:
    """The names by what a spreadsheet may make of them, in a wrong code page too."""
    spellings = {}
    for name in names:
        for spelling in name.encode(errors="replace").decode("cp1252", errors="replace"), name:
            spellings[_loosely(spelling)] = name
    return spellings | {name: name for name in names}


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().lstrip("'").casefold()


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
