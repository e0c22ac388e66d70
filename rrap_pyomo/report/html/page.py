"""A result or a study as one page that needs no other file."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from markupsafe import Markup

from rrap_pyomo.report.content import summary
from rrap_pyomo.report.content.basis import ledger
from rrap_pyomo.report.content.front_tables import FrontierTable
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.sections import further_studies, sections_of
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.content.what_if import FEWEST_POINTS, MOST_POINTS
from rrap_pyomo.report.diagram.block_diagram import MOST_BLOCKS, design_diagram
from rrap_pyomo.report.html.markup import MOST_ROWS, diagram_section, render, section
from rrap_pyomo.report.html.opening import problem_opening, report_opening
from rrap_pyomo.report.html.what_if import WhatIfSection
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.writing.output import PathLike, atomic_output

MOST_BYTES = 2_000_000
_FEWEST_ROWS = 20


class _PageRoom(NamedTuple):
    """How much a page may show of each frontier, of each table and of the diagram."""

    points: int
    rows: int
    blocks: int


_Piece = Callable[[_PageRoom], Markup]  # draws one part of a page in the room that it is given


def write_page(path: PathLike, data: ProblemData, report: Report | None, studies: Sequence[Table]) -> None:
    """Write a result with its studies, or studies alone. The page is thinned until it is under `MOST_BYTES`."""
    with atomic_output(path, data.inputs) as temporary:
        opening = report_opening(report) if report else problem_opening(data.system, ignored=summary.ignored(data))
        pieces = _pieces(data, report, studies)
        signatures = summary.SIGNATURES if report and report.design else ()
        closing = render("closing.html", signatures=signatures, provenance=summary.provenance(data))
        title, has_what_if = summary.title(data.system), any(map(_has_points, studies))
        for room in _shrinking_rooms():
            parts = [opening, *(draw(room) for draw in pieces), closing]
            page = render("page.html", title=title, parts=parts, has_what_if=has_what_if).encode()
            if len(page) < MOST_BYTES:
                break
        temporary.write_bytes(page)


def _shrinking_rooms() -> Iterator[_PageRoom]:
    """The points of a frontier give way first, since the design's own tables matter more."""
    room = _PageRoom(MOST_POINTS, MOST_ROWS, MOST_BLOCKS)
    yield room
    while room.points > FEWEST_POINTS:
        room = room._replace(points=max(room.points * 2 // 3, FEWEST_POINTS))
        yield room
    while room.rows > _FEWEST_ROWS:
        room = room._replace(rows=room.rows // 2, blocks=max(room.blocks // 2, _FEWEST_ROWS))
        yield room


def _pieces(data: ProblemData, report: Report | None, studies: Sequence[Table]) -> list[_Piece]:
    def of_tables(tables: Sequence[Table]) -> list[_Piece]:
        return [_table_piece(table, data, report) for table in tables if not table.is_detail]

    if report is None:
        return of_tables([*studies, ledger(data)])
    sections = sections_of(report)
    diagram = [_diagram_piece(report)] if report.design else []
    below = [*sections.evidence, *further_studies(studies), *sections.inputs, *sections.assumptions]
    return [*of_tables(sections.decision), *diagram, *of_tables(below)]


def _has_points(table: Table) -> bool:
    return isinstance(table, FrontierTable) and len(table.rows) > 1


def _table_piece(table: Table, data: ProblemData, report: Report | None) -> _Piece:
    if isinstance(table, FrontierTable) and _has_points(table):
        what_if = WhatIfSection(table, data, report)
        return lambda room: what_if.html(room.points)
    draw = cache(partial(section, table.with_headings()))
    return lambda room: draw(min(room.rows, len(table.rows)))


def _diagram_piece(report: Report) -> _Piece:
    draw = cache(lambda blocks: diagram_section(*design_diagram(report, blocks)))
    return lambda room: draw(room.blocks)
