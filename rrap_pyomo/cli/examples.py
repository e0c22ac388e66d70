"""`rrap examples`: the bundled problems."""

import shutil
import textwrap
from typing import Any

from rrap_pyomo.cli.delivery import show_answer
from rrap_pyomo.cli.options import AsJson
from rrap_pyomo.inputs import data_of, example, examples


def examples_command(as_json: AsJson = False) -> None:
    """List the bundled examples. Their names serve wherever a FILE does."""
    entries = [_entry(name) for name in examples()]
    show_answer({"examples": entries} if as_json else _listing(entries))


def _listing(entries: list[dict[str, Any]]) -> str:
    indent = " " * (max((len(entry["name"]) for entry in entries), default=0) + 2)
    width = max(len(indent) + 30, min(shutil.get_terminal_size().columns, 120))
    lines = []
    for entry in entries:
        for start, text in ((entry["name"], entry["description"]), ("", f"Source: {entry['reference']}")):
            lines += textwrap.wrap(text, width, initial_indent=start.ljust(len(indent)), subsequent_indent=indent)
    return "\n".join([*lines, "", "Solve one with `rrap solve NAME`, or copy it with `rrap template --from NAME`."])


def _entry(name: str) -> dict[str, Any]:
    tables = data_of(problem := example(name)).tables
    return {
        "name": name,
        "description": tables["settings"].get("description", problem.name),
        "reference": tables["settings"].get("reference", "not given"),
        "subsystems": len(data_of(problem).system.subsystems),
        "components": len(tables["components"]),
        "scenarios": len(tables.get("scenarios", ())),
    }
