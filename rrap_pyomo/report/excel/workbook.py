"""A result or a study as a workbook that also holds its problem, so that it can be solved again or checked."""

from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook

from rrap_pyomo.report.content.basis import ledger
from rrap_pyomo.report.content.labels import sentences
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.sections import further_studies, sections_of
from rrap_pyomo.report.content.tabular import Table, distinct
from rrap_pyomo.report.diagram.block_diagram import design_diagram
from rrap_pyomo.report.excel.sheets import add_table_sheet, fit_row, fit_to_page, lock
from rrap_pyomo.report.excel.stacked_sheet import StackedSheet
from rrap_pyomo.report.excel.summary_sheet import fill_summary
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.rows import Tables
from rrap_pyomo.tables.writing.output import PathLike, atomic_output
from rrap_pyomo.tables.writing.saving import add_problem_sheets, save_workbook
from rrap_pyomo.version import __version__

_MOST_BLOCKS = 60  # of a series: a picture is slower to make than the page's SVG
_MOST_ROWS_STACKED, _MOST_COLUMNS_STACKED = 60, 13
_LONGEST_SHEET_TITLE = 27  # Excel allows 31, and a number may have to follow


def write_workbook(path: PathLike, data: ProblemData, report: Report | None, studies: Sequence[Table]) -> None:
    """Write a summary, then the results and the studies, and last the problem, which is all that is read back."""
    with atomic_output(path, data.inputs) as temporary:
        workbook = Workbook()
        workbook.properties.creator = f"rrap-pyomo {__version__}"
        contents = _add_findings(workbook, data, report, studies)
        problem_sheets = _add_problem(workbook, _with_design_of(report) if report else data.tables)
        fill_summary(workbook.active, data, report, contents, problem_sheets)
        save_workbook(workbook, temporary)


def _add_findings(workbook: Any, data: ProblemData, report: Report | None, studies: Sequence[Table]) -> dict[str, str]:
    """Add the sheets of results, and return what each holds, by its title."""
    sheets = _ResultSheets(workbook)
    if report is None:
        sheets.add("Results", [*studies, ledger(data)])
    else:
        sections = sections_of(report)
        sheets.add("Results", sections.decision, report, [*sections.evidence, *sections.assumptions])
        sheets.add("Studies", further_studies(studies))
    for title in sheets.contents:
        lock(workbook[title])
    return sheets.contents


class _ResultSheets:
    """Small tables share a sheet. A large one gets its own, whose title no table of a problem can have."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self.contents: dict[str, str] = {}

    def add(self, title: str, above: Sequence[Table], drawn: Report | None = None, below: Sequence[Table] = ()) -> None:
        """Add a sheet with the block diagram of `drawn`, if that has a design, between two runs of tables."""
        tables = [table.with_headings() for table in (*above, *below)]
        if not tables:
            return
        sheet = StackedSheet(self._workbook, title, [table for table in tables if _can_share(table)])
        self.contents[title] = f"{'; '.join(table.title for table in tables)}."
        for table in tables[: len(above)]:
            sheet.add_table(self._or_pointer(table))
        if drawn and drawn.design:
            sheet.add_diagram(*design_diagram(drawn, _MOST_BLOCKS))
        for table in tables[len(above) :]:
            sheet.add_table(self._or_pointer(table))
        sheet.finish()

    def _or_pointer(self, table: Table) -> Table:
        """The table itself if it can share a sheet. Otherwise it gets its own, and a note says where that is."""
        if _can_share(table):
            return table
        title = distinct([*self.contents, f"Results - {table.title}"[:_LONGEST_SHEET_TITLE].strip()])[-1]
        add_table_sheet(self._workbook, table, title)
        self.contents[title] = table.note
        return Table(table.title, [], [], sentences(table.note, f'The table is on the sheet "{title}".'))


def _can_share(table: Table) -> bool:
    return len(table.rows) <= _MOST_ROWS_STACKED and len(table.columns) <= _MOST_COLUMNS_STACKED


def _with_design_of(report: Report) -> Tables:
    """The problem's tables, with the result's design in the place of the problem's own. Published designs stay."""
    tables = dict(report.data.tables)
    published = [row for row in tables.pop("design", ()) if row.get("source")]
    rows = [*(report.design.to_rows() if report.design else ()), *published]
    return tables | {"design": rows} if rows else tables


def _add_problem(workbook: Any, tables: Tables) -> list[str]:
    """Add a sheet for each table of the problem, and return their titles."""
    count = len(workbook.worksheets)
    add_problem_sheets(workbook, tables)
    sheets = workbook.worksheets[count:]
    for sheet in sheets:
        fit_to_page(sheet, is_upright=False)
        if sheet.title == "settings":
            for cell in sheet["B"]:
                fit_row(sheet, cell.row, [str(cell.value)], [sheet.column_dimensions["B"].width])
    return [sheet.title for sheet in sheets]
