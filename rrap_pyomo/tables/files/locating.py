"""Finding the file or the bundled example that a user names."""

import os
from pathlib import Path

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.names import fold
from rrap_pyomo.tables.rows import Faults, quoted


def example_paths() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    folder = package / "data" if (package / "data").is_dir() else package.parent / "data"
    return {path.stem: path for path in sorted(folder.glob("[!~.]*.xlsx"), key=lambda path: path.stem)}


def example_path(name: str) -> Path:
    paths = example_paths()
    for known, path in paths.items():
        if fold(known) == fold(str(name)):
            return path
    raise InputError(f"There is no example {quoted(name)}.", Faults().suggest(str(name), paths))


def locate(source: str | os.PathLike[str]) -> Path:
    """A file of that name comes before an example."""
    path = Path(os.path.expanduser(source))
    known = {fold(name): each for name, each in example_paths().items()}
    has_tables = os.path.isdir(path) and any(path.glob("*.[cC][sS][vV]"))
    if isinstance(source, str) and fold(source) in known and not os.path.isfile(path) and not has_tables:
        return known[fold(source)]
    if os.path.exists(path) and os.fspath(source):
        return path
    nearby = os.listdir(path.parent)[:2_000] if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK) else []
    fix = Faults().suggest(
        path.name, [*nearby, *example_paths()], "Check the path; `rrap examples` lists the examples."
    )
    raise InputError("There is no such file or example.", fix, os.fspath(source))
