"""Writing a model as LP or MPS, under names that every solver reads and a person can follow."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyomo.opt import WriterFactory

COMMENT_MARKS = {".lp": "\\", ".mps": "*"}

_LONGEST_NAME = 200  # readers stop at 255


def _plain(text: object) -> str:
    """Letters, digits and dots. Accents go, and any other letter is spelled by its code."""
    letters = (each for each in unicodedata.normalize("NFKD", str(text)) if not unicodedata.combining(each))
    spelled = "".join(f"u{ord(each):x}" if each.isalnum() and not each.isascii() else each for each in letters)
    return re.sub(r"[^A-Za-z0-9.]+", "_", spelled).strip("_") or "_"


class _Labeler:
    """Names such as units(pump,A), pick(pump,2xA_1xB) and limit_cost."""

    def __init__(self) -> None:
        self.given: dict[int, str] = {}
        self.taken: set[str] = set()

    def __call__(self, item: Any) -> str:
        if id(item) not in self.given:
            wanted = name = self._name(item)[:_LONGEST_NAME]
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
        keys = [] if index is None else list(index) if isinstance(index, tuple) else [index]
        if kind == "named_row":
            kind = keys.pop()
        if (subsystem := item.parent_block().index()) is not None:
            keys.insert(0, subsystem)
        return _plain(kind) + (f"({','.join(map(_plain, keys))})" if keys else "")


def write_model(model: Any, path: Path, notes: Sequence[str]) -> None:
    """Write the file that the extension names, with the notes as comments at its head."""
    suffix = path.suffix.lower()
    model.name = _plain(model.local_name)[:_LONGEST_NAME]
    # Minimising is the default of MPS, and not every reader knows the section that says so.
    options = {"labeler": _Labeler()} | ({"skip_objective_sense": True} if suffix == ".mps" else {})
    writer = WriterFactory(suffix[1:], **({"int_marker": True} if suffix == ".mps" else {}))
    writer(model, str(path), lambda _capability: True, options)
    head = "".join(f"{COMMENT_MARKS[suffix]} {note}\n" for note in notes)
    path.write_text(head + path.read_text(encoding="ascii"), encoding="ascii", newline="\n")
