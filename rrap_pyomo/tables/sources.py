"""Raw tables from a path, whatever kind of file it is."""

from pathlib import Path

from rrap_pyomo.tables.records import parse_json, raw_table, raw_tables
from rrap_pyomo.tables.rows import Faults, RawTable


def read_problem_file(path: Path, faults: Faults) -> tuple[list[RawTable], list[Path]]:
    return raw_tables(parse_json(path.read_text(), str(path)), str(path), faults), [path]


def read_design_file(path: Path, faults: Faults) -> list[RawTable]:
    data = parse_json(path.read_text(), str(path))
    return [raw_table("design", data["design"] if isinstance(data, dict) else data, str(path))]
