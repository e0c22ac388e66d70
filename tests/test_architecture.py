"""The package keeps to docs/architecture.md: imports point one way, and a class's name says which class it is."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parent.parent
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in (ROOT / "rrap_pyomo").rglob("*.py")
    if not path.name.startswith("__")
}


def imports_of(module):
    """The package's modules that this one imports, also inside a function or only for type checking."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return found & TREES.keys()


IMPORTS = {module: imports_of(module) for module in TREES}


def test_a_layer_imports_only_from_those_above_it():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    layers = re.findall(r"^\| `(\w+)(?:\.py|/)`", page, re.MULTILINE)

    def place(module):
        return layers.index(module.split(".")[1])

    assert [(module, used) for module in IMPORTS for used in IMPORTS[module] if place(used) > place(module)] == []


def test_no_modules_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == TREES.keys()


def test_no_folders_import_each_other_in_a_circle():
    def folder(module):
        return module.rpartition(".")[0]

    uses = defaultdict(set)
    for module, imported in IMPORTS.items():
        for used in map(folder, imported):
            # The loose files of a folder may stand both under and over its subfolders.
            if not (folder(module).startswith(used) or used.startswith(folder(module))):
                uses[folder(module)].add(used)
    assert set(graphlib.TopologicalSorter(uses).static_order()) >= uses.keys()


def test_no_two_classes_have_one_name():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
