"""Columns that were worked out from others. One that agrees with them is harmless."""

import math
import re
from collections.abc import Iterator

from rrap_pyomo.tables.building.descriptions import implied_by_life, rounds_to
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.units import factor_of
from rrap_pyomo.tables.names import bare, fold, split_unit
from rrap_pyomo.tables.rows import Row, Tables
from rrap_pyomo.tables.schema import OF_PARTS, TABLES

_SAFETY_FIGURES = {
    "dangerous": r"(λ|lambda)d|dangerous(failure)?(rate|failures)?",
    "all": r"(total)?(λ|lambda|failurerate)(total|tot)?",
    "coverage": r"dc|diagnosticcoverage",
}
_OF_A_LINE = re.compile(r"total|extended|line|sum|share|contribution|[x×*·]|%", re.I)  # as in "Total FIT"


def agrees_with_other_columns(tables: Tables, table: str, key: str) -> bool:
    rows = [row for row in tables.get(table, ()) if key in row]
    if table not in OF_PARTS or not all(isinstance(row[key], (int, float)) for row in rows):
        return False
    mission_time = tables["settings"].get("mission_time")
    return _is_rate_of_its_line(rows, key) or all(_follows(row, key, mission_time) for row in rows)


def _follows(row: Row, key: str, mission_time: float | None) -> bool:
    for value, kind, unit in _meanings(row, key, mission_time):
        factor = float(factor_of(kind, unit) or 0) if unit else 1.0
        if factor and rounds_to(value, row[key] * factor, kind, factor):
            return True
    return False


def _meanings(row: Row, key: str, mission_time: float | None) -> Iterator[tuple[float, str, str]]:
    """What the cell would hold if it was worked out from the others: each (value, kind, typed unit) that its header
    allows.
    """
    known = TABLES["components"].column(key.lstrip("_"))
    name, unit = (known.name, split_unit(key)[1]) if known else described(key)
    figures = {column: value for column, value in row.items() if column in TABLES["components"].by_name}
    for source in LIFE_COLUMNS:
        if source in row:
            figures = implied_by_life(row, source, mission_time) | figures
    if isinstance(figures.get(name), (int, float)):
        yield figures[name], TABLES["components"].by_name[name].kind, unit
    if "downtime" in fold(key) and "unavailability" in figures:  # in a year, as hours or as minutes
        yield from ((figures["unavailability"] * 8760, "time", each) for each in ("h", "min"))
    if bare(key) == "repairrate" and row.get("mttr"):
        yield 1 / row["mttr"], "rate", split_unit(key)[1]
    if "lambda_du" in row:
        dangerous = row["lambda_du"] + row.get("lambda_dd", 0)
        safe = row.get("lambda_s", row.get("lambda_sd", 0) + row.get("lambda_su", 0))
        values = {
            "dangerous": dangerous,
            "all": dangerous + safe,
            "coverage": row.get("lambda_dd", 0) / (dangerous or 1),
        }
        for figure, header in _SAFETY_FIGURES.items():
            if re.fullmatch(header, bare(key)):
                yield values[figure], "probability" if figure == "coverage" else "rate", split_unit(key)[1]
        if name == "mtbf" and values["all"]:
            yield 1 / values["all"], "time", unit


def _is_rate_of_its_line(rows: list[Row], key: str) -> bool:
    """Whether a column of a parts list is each line's quantity times its rate, in whatever unit, or its share."""
    if not _OF_A_LINE.search(key) or not all("quantity_per_assembly" in row for row in rows):
        return False
    rates = [row.get("failure_rate") or 1 / row.get("mtbf", math.inf) for row in rows]
    lines = [row["quantity_per_assembly"] * rate for row, rate in zip(rows, rates, strict=True)]
    scale = math.fsum(row[key] for row in rows) / (math.fsum(lines) or math.inf)
    return len(rows) > 1 and all(
        math.isclose(row[key], scale * line, rel_tol=0.01) for row, line in zip(rows, lines, strict=True)
    )
