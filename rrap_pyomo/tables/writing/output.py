"""Writing a file safely: whole or not at all, and never over an input."""

import csv
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.cells.numbers import PLAIN
from rrap_pyomo.tables.files.delimited import NEEDS_GUARD
from rrap_pyomo.tables.rows import headers_of

PathLike = str | os.PathLike[str]
IMAGES = (".png", ".svg", ".pdf")


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse a path that cannot or must not be written. Call it before long work, to fail early."""
    target, place = Path(path).expanduser(), os.fspath(path)
    if os.path.isdir(target):
        raise InputError("The output is a folder.", "Name a file.", place)
    if not os.path.isdir(target.parent):
        raise InputError(f'The folder "{target.parent}" does not exist.', "Create it, or write elsewhere.", place)
    if not os.path.exists(target):
        return target
    if any(os.path.exists(each) and target.samefile(each) for each in inputs):
        raise InputError("The output would overwrite an input.", "Choose another name.", place)
    if not target.is_file():
        raise InputError("The output is not an ordinary file.", "Name a file.", place)
    locks = (f"~${target.name}", f".~lock.{target.name}#")
    if lock := next((name for name in locks if os.path.exists(target.with_name(name))), None):
        fix = f'Close it there, or choose another name. If it is not open, delete "{lock}".'
        raise InputError("The file is open in Excel or LibreOffice.", fix, place)
    if not os.access(target, os.W_OK):
        raise InputError("The file is read-only.", "Allow writing to it, or choose another name.", place)
    return target


@contextmanager
def atomic_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a temporary path with the same extension, which replaces `path` if the block ends well."""
    target = check_output(path, inputs)
    real = target.resolve()
    # Not in a temporary folder, whose private permissions the file would keep on Windows.
    temporary = real.with_name(f".rrap-{os.urandom(6).hex()}{target.suffix}")
    try:
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            if real.exists():
                shutil.copymode(real, temporary)
            os.replace(temporary, real)
        finally:
            temporary.unlink(missing_ok=True)
    except PermissionError:
        fix = "If it is open in Excel, close it. Otherwise write to a folder of your own."
        raise InputError("The file cannot be written: permission is denied.", fix, os.fspath(path)) from None
    except OSError as error:
        cause = f"The file cannot be written: {error.strerror or error}."
        raise InputError(cause, "Write it elsewhere.", os.fspath(path)) from None


def write_by_extension(path: PathLike, writers: Mapping[str, Callable[[PathLike], object]], what: str) -> None:
    """Call the writer for the path's extension, such as ".csv". `what` starts the refusal of any other: "A result"."""
    writers[check_extension(path, writers, what)](path)


def check_extension(path: PathLike, extensions: Iterable[str], what: str) -> str:
    """The path's extension in lower case, if it is one of these. Call it before long work, to fail early."""
    known, extension = list(extensions), Path(path).suffix.casefold()
    if extension not in known:
        form = f"as {extension}" if extension else "to a name with no extension"
        listed = ", ".join(each or "no extension, for a folder" for each in known)
        raise InputError(f"{what} cannot be written {form}.", f"Use one of: {listed}.", os.fspath(path))
    return extension


def write_csv(path: PathLike, rows: Iterable[Mapping[str, Any]], inputs: Iterable[PathLike] = ()) -> None:
    """Write rows as UTF-8 CSV, with every digit. Text that would run as a formula gets a leading apostrophe."""
    records = [dict(row) for row in rows]
    headers = headers_of(records)
    lines = [[_field(header) for header in headers], *([_field(row.get(h)) for h in headers] for row in records)]
    # Excel needs the byte-order mark to read UTF-8, and other tools are better off without it.
    encoding = "utf-8" if all(field.isascii() for line in lines for field in line) else "utf-8-sig"
    with atomic_output(path, inputs) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(lines)


def _field(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if NEEDS_GUARD.match(value) and not PLAIN.fullmatch(value) else value
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def json_text(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def write_json(path: PathLike, data: Any, inputs: Iterable[PathLike] = ()) -> None:
    with atomic_output(path, inputs) as temporary:
        temporary.write_text(json_text(data), encoding="utf-8")
