"""The CSV file of runs. Each row is appended as its run ends, and a later bench goes on from the rows it finds."""

import csv
import io
import json
import os
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rrap_pyomo.benchmarking.plan import Task
from rrap_pyomo.benchmarking.rows import COLUMNS, FRONT_COLUMNS, Row, RowMaker, trace_of
from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.tables.writing.output import NEEDS_GUARD, atomic_output
from rrap_pyomo.version import __version__

_LONGEST_FIELD = 2**31 - 1
_START_AFRESH = "Write to another file, or delete this one to start again."
_NEVER_EMPTY = ("instance", "method", "seed", "status", "optimum_proven", "optimum_value", "objective", "fingerprint")
_SETTING_NAMES = {"evaluation_limit": "evaluations"}


class Journal:
    """Holds the file open and locked until `close`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.file = path.open("a+b")
        except OSError as error:
            raise InputError(f"The file cannot be written: {error.strerror}.", "Write elsewhere.", str(path)) from None
        if os.name == "posix":
            import fcntl

            try:
                fcntl.flock(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.file.close()
                raise InputError("Another bench is writing this file.", "Wait for it to end.", str(path)) from None
            except OSError:  # some network file systems have no locks
                pass

    def close(self) -> None:
        self.file.close()

    def resume(self, tasks: Collection[Task], maker: RowMaker) -> dict[Task, Row]:
        """The saved rows, all of which must be runs of this bench. The file is changed only once they are."""
        self.file.seek(0)
        saved = self.file.read()
        whole = saved[: saved.rfind(b"\n") + 1]
        lines = whole.decode("utf-8-sig", errors="replace").split("\n")[:-1]
        self._check_header(lines[0].strip() + "\n" if lines else saved.decode("utf-8-sig", "replace"), maker.columns)
        rows = {}
        former_limit = csv.field_size_limit(_LONGEST_FIELD)
        try:
            for number, line in enumerate(lines[1:], 2):
                if line.strip():
                    place = f"{self.path}, line {number}"
                    row = _parsed(line, maker.columns, place)
                    task = Task(row["instance"], row["method"], row["seed"])
                    if cause := _stranger(task, tasks, maker) or _difference(row, maker.setting(task)):
                        raise InputError(f"The file was made by another bench: {cause}.", _START_AFRESH, place)
                    rows[task] = row
        finally:
            csv.field_size_limit(former_limit)
        self.file.truncate(len(whole))
        if not lines:
            self._write(_header(maker.columns))
        if others := {row["version"] for row in rows.values()} - {__version__}:
            text = f"{self.path} has runs of version {', '.join(sorted(map(str, others)))}. They are kept as they are."
            warnings.warn(text, InputWarning, stacklevel=3)
        return rows

    def _check_header(self, line: str, columns: Mapping[str, type]) -> None:
        """The line may be torn."""
        if _header(columns).startswith(line):
            return
        kinds = {_header(COLUMNS): "one objective", _header(FRONT_COLUMNS): "several objectives"}
        cause = f"holds runs with {kinds[line]}" if line in kinds else "is not a file of runs"
        raise InputError(f"The file exists, and {cause}.", _START_AFRESH, str(self.path))

    def append(self, row: Row) -> None:
        self._write(_lines([row]))

    def _write(self, text: str) -> None:
        self.file.write(text.encode())
        self.file.flush()


def write_runs(path: Path, rows: Sequence[Row]) -> None:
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
    return f"'{value}" if isinstance(value, str) and NEEDS_GUARD.match(value) else value


def _parsed(line: str, columns: Mapping[str, type], place: str) -> Row:
    try:
        fields = next(csv.reader([line], strict=True))
        row = {column: _value(text, kind) for (column, kind), text in zip(columns.items(), fields, strict=True)}
        if any(row[column] is None for column in _NEVER_EMPTY):
            raise ValueError
        trace_of(row)
        for column in ("front", "front_points"):
            json.loads(row.get(column) or "[]")
    except (ValueError, KeyError, csv.Error):
        raise InputError("The line is damaged.", "Delete it, and that run is made again.", place) from None
    return row


def _value(text: str, kind: type) -> Any:
    if not text:
        return None
    if kind is bool:
        return {"true": True, "false": False}[text.lower()]
    return text[1:] if kind is str and text[0] == "'" and NEEDS_GUARD.match(text) else kind(text)


def _stranger(task: Task, tasks: Collection[Task], maker: RowMaker) -> str:
    if task in tasks:
        return ""
    if task.instance not in maker.plan.systems:
        return f'it has the instance "{task.instance}", which this one lacks'
    if task.method not in maker.plan.entrants:
        return f'it has the method "{task.method}", which this one lacks'
    return f"it has the seed {task.seed}, which this one lacks"


def _difference(row: Row, setting: Row) -> str:
    for column, wanted in setting.items():
        if row[column] == wanted:
            continue
        if column != "fingerprint":
            name = _SETTING_NAMES.get(column, column.replace("_", " "))
            return f"it has {name} {row[column] or 'none'}, and this one has {wanted or 'none'}"
        if row[column].partition(":")[0] != wanted.partition(":")[0]:
            return f'the problem "{row["instance"]}" has changed'
        return f'the code or the parameters of "{row["method"]}" have changed'
    return ""
