"""`rrap examples`: the bundled problems."""

import shutil
import textwrap
from typing import Any

from rrap_pyomo.cli.options import AsJson, print_json
from rrap_pyomo.inputs import example, examples


def examples_command(as_json: AsJson = False) -> None:
    """List the bundled examples. Their names serve wherever a FILE does."""
    entries = [_entry(name) for name in examples()]
    if as_json:
        print_json({"examples": entries})
        return
    indent = " " * (max((len(entry["name"]) for entry in entries), default=0) + 2)
    width = max(len(indent) + 30, min(shutil.get_terminal_size().columns, 120))
    for entry in entries:
        for start, text in ((entry["name"], entry["description"]), ("", f"Source: {entry['reference']}")):
            print(textwrap.fill(text, width, initial_indent=start.ljust(len(indent)), subsequent_indent=indent))
    print("\nSolve one with `rrap solve NAME`, or copy it with `rrap template --from NAME`.")


def _entry(name: str) -> dict[str, Any]:
    tables = (problem := example(name))._tables
    return {
        "name": name,
        "description": tables["settings"].get("description", problem.name),
        "reference": tables["settings"].get("reference", "not given"),
        "subsystems": len(problem._system.subsystems),
        "components": len(tables["components"]),
        "scenarios": len(tables.get("scenarios", ())),
    }
