"""Writing a model as LP, MPS or NL, under names that every solver reads and a person can follow."""

import io
import re
import unicodedata
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyomo.opt import WriterFactory
from pyomo.repn.plugins.nl_writer import NLWriter

COMMENT_MARKS = {".lp": "\\", ".mps": "*"}

# Exact SCIP's certificates fail on a whole number that is written with a point, as in 3.0.
_WHOLE_NUMBER = re.compile(r"(?<!\S)([+-]?\d+)\.0(?!\S)")
_LONGEST_NAME = 80  # CBC stops at 100, and Pyomo and a number for twins add some


def _plain(text: object) -> str:
    """The text in letters, digits, dots and underscores. Accents go, and any other letter is spelled by its code."""
    letters = (each for each in unicodedata.normalize("NFKD", str(text)) if not unicodedata.combining(each))
    spelled = "".join(f"u{ord(each):x}" if each.isalnum() and not each.isascii() else each for each in letters)
    return re.sub(r"[^A-Za-z0-9.]+", "_", spelled).strip("_") or "_"


def _short(text: object, longest: int) -> str:
    """A long name is cut, and ends in a checksum that tells it from others that begin alike."""
    plain = _plain(text)
    return plain if len(plain) <= longest else f"{plain[: longest - 7]}.{zlib.crc32(plain.encode()) % 16**6:06x}"


class _Labeler:
    """Gives each variable and row a distinct name, such as units(pump,A), pick(pump,2xA_1xB) or limit_cost."""

    def __init__(self) -> None:
        self.given: dict[int, str] = {}
        self.taken: set[str] = set()

    def __call__(self, item: Any) -> str:
        if id(item) not in self.given:
            wanted = name = self._name(item)
            if name.casefold() in self.taken:
                name = f"{wanted}#{len(self.taken)}"
            self.taken.add(name.casefold())
            self.given[id(item)] = name
        return self.given[id(item)]

    @staticmethod
    def _name(item: Any) -> str:
        if item.parent_block() is None:
            return _plain(item.local_name)
        kind, index = item.parent_component().local_name, item.index()
        keys = list(index) if isinstance(index, tuple) else [index]
        keys = [key for key in keys if key is not None]
        if kind in ("relation", "variable"):
            return _short(index, _LONGEST_NAME)
        block = item.parent_block()
        if block.index() is not None and (
            block.parent_component().local_name != "system" or len(block.parent_component()) > 1
        ):
            keys.insert(0, block.index())
        longest = (_LONGEST_NAME - len(kind) - 1) // max(len(keys), 1) - 1
        return kind + (f"({','.join(_short(key, longest) for key in keys)})" if keys else "")


def write_linear_model(model: Any, name: str, path: Path, notes: Sequence[str]) -> None:
    """Write the file that the extension names, with the notes as comments at its head."""
    suffix = path.suffix.lower()
    model.name = _short(name or "rrap", _LONGEST_NAME)
    # Minimising is the default of MPS, and not every reader knows the section that says so.
    options = {"labeler": _Labeler()} | ({"skip_objective_sense": True} if suffix == ".mps" else {})
    writer = WriterFactory(suffix[1:], **({"int_marker": True} if suffix == ".mps" else {}))
    writer(model, str(path), lambda _capability: True, options)
    head = "".join(f"{COMMENT_MARKS[suffix]} {note}\n" for note in notes)
    body = _WHOLE_NUMBER.sub(r"\1", path.read_text(encoding="ascii"))
    path.write_text(head + body, encoding="ascii", newline="\n")


def write_nonlinear_model(model: Any, path: Path) -> None:
    """Write an .nl file. The format has no names, so comments in it name each variable and constraint."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        NLWriter().write(
            model,
            file,
            io.StringIO(),  # the names of the rows and columns, which other solvers take from two more files
            io.StringIO(),
            symbolic_solver_labels=True,
            linear_presolve=False,
            scale_model=False,
            export_defined_variables=False,
        )
