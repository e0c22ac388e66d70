"""A workbook to fill in, made from the schema: every table and column, with notes, drop-downs and range checks."""

from collections.abc import Collection, Iterable
from typing import Any

from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from rrap_pyomo.tables.cells.headers import match_headers, match_setting
from rrap_pyomo.tables.cells.units import factor_of
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.rows import Tables, headers_of
from rrap_pyomo.tables.schema import SETTINGS, TABLES, ColumnSpec, TableSpec
from rrap_pyomo.tables.writing.as_typed import tables_as_typed
from rrap_pyomo.tables.writing.output import PathLike, atomic_output
from rrap_pyomo.tables.writing.saving import add_sheet, new_workbook, save_workbook

STARTER: dict[str, Any] = {
    "components": [
        {"subsystem": "pump", "component": "standard", "reliability": 0.9, "cost": 4, "weight": 6},
        {"subsystem": "pump", "component": "premium", "reliability": 0.95, "cost": 7, "weight": 5},
        {"subsystem": "valve", "component": "ball", "reliability": 0.8, "cost": 2, "weight": 2},
        {"subsystem": "valve", "component": "gate", "reliability": 0.88, "cost": 3, "weight": 3},
        {"subsystem": "sensor", "component": "pressure", "reliability": 0.97, "cost": 1, "weight": 0.5},
    ],
    "limits": [{"resource": "cost", "limit": 25}, {"resource": "weight", "limit": 24}],
}

_TEXTS = ("name", "text", "times", "votes", "names")
_OF_SAFETY_FUNCTIONS = (
    "lambda_du lambda_dd lambda_s lambda_sd lambda_su test_cost common_cause_detected common_cause_diverse "
    "test_coverage stroke_coverage stroke_interval device_type sff systematic_capability technology voting "
    "test_interval min_hft route max_pfd sil trip_cost"
)
_LAST_CHECKED_ROW = 5_000
_FREE_COLUMN = "Your own column: a resource if limits names it, and otherwise a parameter of formulas or a note."
_OPTIONAL_FILL = PatternFill("solid", fgColor="DDE7F0")
_STEPS = (
    "Replace the example in components and limits with your own parts and limits.",
    "Run: rrap solve THIS-FILE.xlsx",
    "Each header has a note. Columns with a pale header, and every sheet but components, may stay empty or be deleted.",
    "Times are in hours, unless the header gives a unit, such as mtbf (years).",
    "A column or a sheet of your own notes may have any name that starts with an underscore.",
    "For a safety function, start from an example: rrap template --from pressure-trip",
)


def write_template(path: PathLike, tables: Tables) -> None:
    """The problem, with every further column left empty. Only a safety function is shown the columns of one."""
    typed, workbook = tables_as_typed(tables), new_workbook()
    hidden = [] if tables["settings"].get("measure") == "pfd" else _OF_SAFETY_FUNCTIONS.split()
    for table in TABLES.values():
        if table.name == "settings":
            _add_settings(workbook, typed["settings"], hidden)
        else:
            _add_table(workbook, table, typed.get(table.name, []), tables.get(table.name, []), hidden)
    _add_guide(workbook, TABLES.values())
    with atomic_output(path) as temporary:
        save_workbook(workbook, temporary)


def _add_table(
    workbook: Any, table: TableSpec, rows: list[dict[str, Any]], clean: list[dict[str, Any]], hidden: Collection[str]
) -> None:
    used = headers_of(rows) or [column.name for column in table.columns if column.required]
    matched = dict(zip(used, match_headers(table, used), strict=True))
    taken = {*map(bare, [*used, *headers_of(clean)])}
    unused = [name for name in table.by_name if bare(name) not in taken and name not in hidden]
    sheet = add_sheet(workbook, table.name, rows, [*used, *unused])
    for cell in sheet[1]:
        column, unit = matched.get(cell.value) or (table.by_name.get(cell.value), "")
        cell.comment = Comment(column.meaning if column else _FREE_COLUMN, "rrap-pyomo", height=110, width=300)
        if cell.value not in used:
            cell.fill, cell.font = _OPTIONAL_FILL, Font(name="Calibri", size=11, bold=True, color="1F4E79")
        if column is None:
            continue
        _validate(sheet, column, unit, f"{cell.column_letter}2:{cell.column_letter}{len(rows) + _LAST_CHECKED_ROW}")
        if column.kind in _TEXTS:
            # As text, 007 keeps its zeros and 1-2 does not become a date.
            dimension = sheet.column_dimensions[cell.column_letter]
            dimension.number_format = "@"
            dimension.width = max(dimension.width, 14 if column.kind == "name" else 30)
            for below in sheet[cell.column_letter][1:]:
                below.number_format = "@"


def _add_settings(workbook: Any, given: list[dict[str, Any]], hidden: Collection[str]) -> None:
    matched = [(*match_setting(row["setting"]), row) for row in given]
    typed = {column.name: (unit, row) for column, unit, row in matched if column}
    columns = [column for column in SETTINGS.columns if column.name not in hidden or column.name in typed]
    units, settings = zip(*(typed.get(c.name, ("", {"setting": c.name, "value": None})) for c in columns), strict=True)
    rows = [row | {"meaning": column.meaning} for row, column in zip(settings, columns, strict=True)]
    sheet = add_sheet(workbook, "settings", rows)
    sheet.column_dimensions["B"].width = max(sheet.column_dimensions["B"].width, 24)
    sheet.column_dimensions["C"].width = 85
    for cell, column in zip(sheet[1], TABLES["settings"].columns, strict=False):
        cell.comment = Comment(column.meaning, "rrap-pyomo")
    for column, unit, (name, value, meaning) in zip(columns, units, sheet.iter_rows(min_row=2), strict=True):
        name.alignment = meaning.alignment = Alignment(vertical="top")
        value.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
        meaning.font = Font(name="Calibri", size=11, color="666666")
        _validate(sheet, column, unit, value.coordinate)


def _validate(sheet: Any, column: ColumnSpec, unit: str, cells: str) -> None:
    if column.kind in _TEXTS:
        return
    if column.kind in ("choice", "flag", "sil"):
        choices = column.choices or (("yes", "no") if column.kind == "flag" else ("1", "2", "3", "4"))
        rule = {"type": "list", "formula1": f'"{",".join(choices)}"', "error": f"Choose one of: {', '.join(choices)}."}
    elif column.kind == "probability":
        most = f"{float(1 / (factor_of('probability', unit) or 1)):.12g}"
        error = f"Enter a probability between 0 and {most}."
        rule = {"type": "decimal", "operator": "between", "formula1": "0", "formula2": most, "error": error}
    elif column.kind == "count":
        error = f"Enter a whole number, {column.least} or more."
        rule = {"type": "whole", "operator": "greaterThanOrEqual", "formula1": str(column.least), "error": error}
    else:
        operator, least = ("greaterThan", "above 0") if column.above_zero else ("greaterThanOrEqual", "0 or more")
        rule = {"type": "decimal", "operator": operator, "formula1": "0", "error": f"Enter a number, {least}."}
    sheet.add_data_validation(
        DataValidation(sqref=cells, allow_blank=True, showErrorMessage=True, errorTitle=column.name, **rule)
    )


def _add_guide(workbook: Any, tables: Iterable[TableSpec]) -> None:
    rows = [{"sheet": table.name, "what it holds": table.meaning} for table in tables]
    sheet = add_sheet(workbook, "guide", [*rows, {}, *({"what it holds": step} for step in _STEPS)])
    sheet.column_dimensions["B"].width = 110
