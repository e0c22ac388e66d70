"""Tables and diagrams as HTML. The templates escape all text, so users' names stay text."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.diagram.drawing import WIRE_INK, WIRE_WIDTH, Drawing, Group, Label, Wire
from rrap_pyomo.report.plots.images import chart_svg
from rrap_pyomo.report.xml_text import allowed

MOST_ROWS = 5_000
MOST_ROWS_UNFOLDED = 12  # of a table that has a chart
_MOST_ROWS_UNSCROLLED = 40
_TALLEST_UNSCROLLED = 1_000  # pixels of a diagram: more would push the tables out of sight
_LONG_TEXT, _LONGER_TEXT = 28, 90  # letters from which a cell wraps, and from which it gets a wider column


def _cleaned(value: Any) -> Any:
    return allowed(value) if isinstance(value, str) and not isinstance(value, Markup) else value


_TEMPLATES = Environment(
    loader=PackageLoader("rrap_pyomo.report.html"),
    autoescape=True,
    finalize=_cleaned,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters["g"] = "{:g}".format
_TEMPLATES.tests["instance_of"] = isinstance
_TEMPLATES.globals.update(Group=Group, Label=Label, Wire=Wire, wire_ink=WIRE_INK, wire_width=WIRE_WIDTH)


class _HtmlCell(NamedTuple):
    text: str
    classes: str = ""
    depth: int = 0  # in a tree
    bar: float | None = None  # how much of a bar is filled
    is_over: bool = False  # the share is more than the whole


def render(template: str, /, **values: Any) -> Markup:
    return Markup(_TEMPLATES.get_template(template).render(values))


def fragment(parts: Iterable[Markup]) -> str:
    """These parts with their styles, as a notebook shows them."""
    return str(render("fragment.html", parts=parts))


def section(table: Table, most_rows: int = MOST_ROWS) -> Markup:
    """A table under its title. A long one scrolls and prints in full, or is folded if its chart stands for it."""
    chart = Markup(chart_svg(table).svg) if is_worth_a_chart(table) else None
    shown = min(len(table.rows), most_rows)
    return render(
        "section.html",
        table=table,
        chart=chart,
        grid=grid(table, shown),
        is_folded=chart is not None and len(table.rows) > MOST_ROWS_UNFOLDED,
        shown=shown,
        left_out=len(table.rows) - shown,
    )


def is_worth_a_chart(table: Table) -> bool:
    """Not if the table has its own bars, if the values are all alike, or if the chart only puts ranks in order."""
    chart = table.chart
    if chart is None or any(column.bar for column in table.columns):
        return False
    is_ranking = chart.kind == "dots" and table.columns[chart.x].kind == "count"
    return not is_ranking and len({row[chart.y] for row in table.plotted_rows()}) > 1


def grid(table: Table, most_rows: int = MOST_ROWS) -> Markup:
    """The headers and cells alone, without the columns that are empty or say too little."""
    table = table.with_columns([j for j in table.filled_columns() if not table.columns[j].is_detail])
    texts = table.texts()
    body = [_cells(table, texts[i], i) for i in range(min(len(table.rows), most_rows))]
    if len(body) < len(table.rows):
        body.append([_HtmlCell("…", "text")])
    return render(
        "grid.html",
        head=_cells(table, [column.title for column in table.columns]),
        body=body,
        total=_cells(table, texts[-1]) if table.total else None,
        scrolls=len(body) > _MOST_ROWS_UNSCROLLED,
    )


def _cells(table: Table, texts: Sequence[str], row: int | None = None) -> list[_HtmlCell]:
    """One line of a table. The header and the total have no `row`."""
    cells = []
    for j, (column, text) in enumerate(zip(table.columns, texts, strict=True)):
        styles = {
            "text": column.kind == "text",
            "long": len(text) > _LONG_TEXT,
            "longer": len(text) > _LONGER_TEXT,
            "marked": (row, j) in table.marked,
        }
        cell = _HtmlCell(text, " ".join(name for name, applies in styles.items() if applies))
        if row is not None and j == 0 and table.depths:
            cell = cell._replace(depth=table.depths[row])
        if row is not None and column.bar and text:
            share = table.rows[row][j]
            cell = cell._replace(bar=min(share, 1), is_over=share > 1 + 1e-9)
        cells.append(cell)
    return cells


def diagram_section(drawings: Sequence[Drawing], caption: str) -> Markup:
    scrolls = sum(drawing.height for drawing in drawings) > _TALLEST_UNSCROLLED
    return render("diagram.html", drawings=drawings, caption=caption, scrolls=scrolls)
