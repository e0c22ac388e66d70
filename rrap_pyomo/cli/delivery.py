"""How a command hands over its answer: on standard output, and in every file that -o names."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

from rrap_pyomo.cli.streams import show
from rrap_pyomo.errors import Fault, InputError, raise_faults
from rrap_pyomo.report.files import STUDY_EXTENSIONS, Document
from rrap_pyomo.tables.writing.output import PathLike, check_extension, check_output, json_text


def check_outputs(outputs: Sequence[Path] | None, extensions: Collection[str], inputs: Sequence[PathLike]) -> None:
    """Refuse a file that cannot be written before the work is done, not after."""
    for output in outputs or ():
        check_extension(output, extensions, "The answer of this command")
        check_output(output, inputs)


def deliver(answer: str | dict[str, Any], outputs: Sequence[Path] | None, write: Callable[[Path], object]) -> None:
    """Print the answer and write the files. One that fails costs none of the others."""
    try:
        show_answer(answer)
    finally:
        write_all(outputs, write)


def deliver_document(
    document: Document, text: Callable[[], str], as_json: bool, outputs: Sequence[Path] | None
) -> None:
    """Print the text or the JSON, and write the files, which `check_outputs` has allowed."""
    deliver(document.json() if as_json else text(), outputs, lambda path: document.write(path, STUDY_EXTENSIONS))


def show_answer(answer: str | dict[str, Any]) -> None:
    """Text as it is, and a dict as JSON."""
    show(answer if isinstance(answer, str) else json_text(answer).rstrip("\n"))


def write_all(outputs: Sequence[Path] | None, write: Callable[[Path], object]) -> None:
    faults: list[Fault] = []
    for output in dict.fromkeys(outputs or ()):
        try:
            write(output)
        except InputError as error:
            faults += error.faults
    raise_faults(faults)
