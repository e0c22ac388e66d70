"""Standard output and standard error, made safe to write to whatever they are connected to."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


def prepare_streams() -> None:
    """Open a closed stream on the null device, and write UTF-8 to a file or pipe unless the user chose an encoding."""
    is_chosen = bool(os.environ.get("PYTHONIOENCODING", "").partition(":")[0])
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            # The next file to be opened would otherwise take the descriptor, and the solver's log with it.
            _to_null_device(descriptor)
            setattr(sys, name, open(descriptor, "w", encoding="utf-8", closefd=False))  # noqa: SIM115
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            # A console may lack the letters of a part's name.
            stream.reconfigure(encoding=None if is_chosen or stream.isatty() else "utf-8", errors="backslashreplace")


def show(text: str, stream: TextIO | None = None) -> None:
    """Print a line. A reader that has gone, as `head` does, is no reason to stop."""
    stream = stream or sys.stdout
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        _to_null_device(stream.fileno())  # or Python's own last flush would fail too
        if not _is_closed_pipe(error) and stream is sys.stdout:
            raise OSError(error.errno, f"Standard output cannot be written: {error.strerror}") from None


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a pipe that has lost its reader as an invalid argument."""
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)


@contextmanager
def own_standard_error() -> Iterator[TextIO]:
    """A copy of standard error, since Pyomo takes over the process's own while a solver runs."""
    try:
        descriptor = os.dup(sys.stderr.fileno())
    except OSError:  # it is no file, as in a notebook
        yield sys.stderr
        return
    with open(descriptor, "w", 1, sys.stderr.encoding, "backslashreplace") as stream:
        yield stream


def _to_null_device(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_WRONLY)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
