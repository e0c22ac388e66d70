"""The CSV file of runs. Each row is appended as its run ends, and a later bench goes on from the rows it finds."""

import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rrap_pyomo.benchmarking.plan import Task
from rrap_pyomo.benchmarking.rows import COLUMNS, FRONT_COLUMNS, Row, RowMaker, trace_of
from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.writing.output import NEEDS_GUARD, atomic_output
from rrap_pyomo.version import __version__

START_AFRESH = "Write to another file, or delete this one to start again."

_LONGEST_FIELD = 2**31 - 1  # a front can be far longer than the csv module's own limit
_NEVER_EMPTY = ("instance", "method", "seed", "status", "optimum_proven", "optimum_value", "objective", "fingerprint")
_SETTING_NAMES = {"evaluation_limit": "evaluations"}


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other benches from writing this file. The lock ends with this process, even if that is killed."""
    import filelock

    lock_file = path.resolve().with_name(f".{path.resolve().name}.lock")
    lock = filelock.FileLock(lock_file)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError("Another bench is writing this file.", "Wait for it to end.", str(path)) from None
    except OSError as error:
        raise InputError(f"The file cannot be written: {error.strerror}.", "Write elsewhere.", str(path)) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows deletes no open file, and there the release deletes it
            lock_file.unlink()
        lock.release()


def is_file_of_runs(path: Path) -> bool:
    if path.suffix.lower() != ".csv" or not os.path.isfile(path):
        return False
    with suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(1_000).startswith(",".join(COLUMNS))
    return False


def read_runs(path: Path) -> list[Row]:
    """The rows of a file of runs from any release."""
    try:
        header, lines = _header_and_lines(path.read_bytes())
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.", "Name a file of runs.", str(path)) from None
    columns = next((each for each in (COLUMNS, FRONT_COLUMNS) if header == _header(each)), None)
    if columns is None or not lines:
        raise InputError("The file holds no runs.", "Name the CSV file that a bench wrote.", str(path))
    return [row for _, row in _placed_rows(path, lines, columns)]


def saved_runs(path: Path, tasks: Collection[Task], maker: RowMaker) -> dict[Task, Row]:
    """The rows that the file holds already. It is refused unless all of them are runs of this bench."""
    header, lines = _header_and_lines(path.read_bytes() if path.exists() else b"")
    if not _header(maker.columns).startswith(header):  # a header that was cut short is still ours
        kinds = {_header(COLUMNS): "one objective", _header(FRONT_COLUMNS): "several objectives"}
        cause = f"holds runs with {kinds[header]}" if header in kinds else "is not a file of runs"
        raise InputError(f"The file exists, and {cause}.", START_AFRESH, str(path))
    rows = {}
    for place, row in _placed_rows(path, lines, maker.columns):
        task = Task(row["instance"], row["method"], row["seed"])
        cause = _changed_setting(row, maker.setting(task)) if task in tasks else _why_foreign(task, maker)
        if cause:
            raise InputError(f"The file was made by another bench: {cause}.", START_AFRESH, place)
        rows[task] = row
    return rows


def prepare_to_append(path: Path, columns: Iterable[str]) -> None:
    """Drop a last line that was cut short, and give an empty file its header."""
    with path.open("a+b") as file:
        file.seek(0)
        whole_lines_end = file.read().rfind(b"\n") + 1
        file.truncate(whole_lines_end)
        if not whole_lines_end:
            file.write(_header(columns).encode())


def append_run(path: Path, row: Row) -> None:
    with path.open("ab") as file:
        file.write(_lines([row]).encode())


def write_runs(path: Path, rows: Sequence[Row]) -> None:
    """Replace the file by these rows, in their order."""
    text = _header(rows[0]) + _lines(rows)
    with atomic_output(path) as temporary:
        temporary.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))  # Excel needs the mark


def _header(columns: Iterable[str]) -> str:
    return ",".join(columns) + "\n"


def _lines(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_guarded, row.values()) for row in rows)
    return text.getvalue()


def _guarded(value: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and NEEDS_GUARD.match(value) else value


def _header_and_lines(saved: bytes) -> tuple[str, list[str]]:
    """The first line, and the whole lines after it. A last line with no end was cut short, and is left out."""
    header, *lines = saved.decode("utf-8-sig", errors="replace").split("\n")
    if not lines:
        return header, []
    return header.strip() + "\n", lines[:-1]


def _placed_rows(path: Path, lines: list[str], columns: Mapping[str, type]) -> list[tuple[str, Row]]:
    """Each row, after its place in the file for messages."""
    places = {f"{path}, line {number}": line for number, line in enumerate(lines, 2) if line.strip()}
    former_limit = csv.field_size_limit(_LONGEST_FIELD)
    try:
        return [(place, _parsed(line, columns, place)) for place, line in places.items()]
    finally:
        csv.field_size_limit(former_limit)


def _parsed(line: str, columns: Mapping[str, type], place: str) -> Row:
    try:
        fields = next(csv.reader([line], strict=True))
        row = {column: _value(text, kind) for (column, kind), text in zip(columns.items(), fields, strict=True)}
        if any(row[column] is None for column in _NEVER_EMPTY):
            raise ValueError
        # These cells are used much later, but a fault in them must show now, with its line.
        trace_of(row)
        for column in ("design", "front", "front_points"):
            json.loads(row.get(column) or "[]")
    except (ValueError, KeyError, csv.Error):
        raise InputError("The line is damaged.", "Delete it, and that run is made again.", place) from None
    return row


def _value(text: str, kind: type) -> Any:
    if not text:
        return None
    if kind is bool:
        return {"true": True, "false": False}[text.lower()]
    if kind is str and NEEDS_GUARD.match(text):
        return text.removeprefix("'")
    return kind(text)


def _why_foreign(task: Task, maker: RowMaker) -> str:
    """Why a saved run is not one of this bench's tasks."""
    if task.instance not in maker.plan.systems:
        return f'it has the instance "{task.instance}", which this one lacks'
    if task.method not in maker.plan.entrants:
        return f'it has the method "{task.method}", which this one lacks'
    return f"it has the seed {task.seed}, which this one lacks"


def _changed_setting(row: Row, setting: Row) -> str:
    """The first setting in which a saved run differs from this bench, in words. Nothing if there is none."""
    for column, wanted in setting.items():
        if column not in ("fingerprint", "params") and row[column] != wanted:
            name = _SETTING_NAMES.get(column, column.replace("_", " "))
            return f"it has {name} {row[column] or 'none'}, and this one has {wanted or 'none'}"
    if row["version"] != __version__:  # the hashes of two releases cannot be compared
        if row["params"] != setting["params"]:
            return f'the parameters of "{row["method"]}" have changed'
        return ""
    saved_problem, _, saved_method = row["fingerprint"].partition(":")
    problem, _, method = setting["fingerprint"].partition(":")
    if saved_problem != problem:
        return f'the problem "{row["instance"]}" has changed'
    if saved_method != method:
        return f'the code or the parameters of "{row["method"]}" have changed'
    return ""
