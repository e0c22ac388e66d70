"""Tables and whole pages as HTML that needs no script and no other file."""

from collections.abc import Iterable

from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.plots.results import chart_svg
from rrap_pyomo.report.xml_text import escape

_FOLDED_FROM, _SCROLLED_FROM = 12, 40  # rows
MOST_ROWS = 5_000

# Every selector starts at .rrap, so that a notebook's own styles are left alone.
STYLE = """<style>
.rrap{font:14px/1.45 system-ui,"Segoe UI",Roboto,sans-serif;color:#1a1a1a;background:#fff;max-width:1040px;
padding:12px 18px;margin:0 auto;overflow-wrap:anywhere;print-color-adjust:exact}
.rrap h1{font-size:24px;margin:8px 0 2px;color:#1f4e79}
.rrap h2{font-size:17px;margin:26px 0 4px;color:#1f4e79;break-after:avoid}
.rrap p{margin:4px 0 8px;white-space:pre-line}
.rrap .note,.rrap summary{color:#595959}
.rrap summary{cursor:pointer;margin:6px 0}
.rrap .verdict{padding:8px 12px;margin:12px 0;border-left:4px solid #bf9000;background:#fff8e1}
.rrap .verdict b{display:block;font-size:16px;font-weight:600;margin-bottom:4px}
.rrap .optimal{border-color:#548235;background:#eef6e8}
.rrap .infeasible{border-color:#c00000;background:#fdecea}
.rrap .facts{display:flex;flex-wrap:wrap;gap:10px;margin:12px 0}
.rrap .facts div{border:1px solid #d9dee5;border-radius:6px;padding:8px 14px;color:#595959;max-width:300px}
.rrap .facts b{display:block;font-size:19px;color:#1a1a1a}
.rrap .wide{overflow-x:auto}
@media screen{.rrap .tall{max-height:680px;overflow-y:auto;border:1px solid #d9dee5;padding:0 6px}}
.rrap .chart svg{max-width:100%;height:auto}
.rrap .diagram svg{display:block}
.rrap .tall thead{position:sticky;top:0}
.rrap table{border-collapse:collapse;table-layout:auto;margin:4px 0;font-size:13px;color:inherit;
font-variant-numeric:tabular-nums}
.rrap table tr th,.rrap table tr td{padding:4px 10px;text-align:right;vertical-align:top;background:#fff;
border-bottom:1px solid #e4e8ed;overflow-wrap:normal}
.rrap table tr td{white-space:nowrap}
.rrap table tr th{border-bottom:2px solid #1f4e79;vertical-align:bottom}
.rrap table tr .t{text-align:left}
.rrap table tr .long{white-space:normal;min-width:14em;overflow-wrap:anywhere}
.rrap table tr .longer{min-width:22em}
.rrap table tr .marked{background:#fff2cc}
.rrap table tfoot tr td{font-weight:600;border-top:2px solid #1f4e79;border-bottom:0}
.rrap .bar{display:inline-block;width:80px;height:10px;margin-left:8px;background:#e9edf2}
.rrap .bar i{display:block;height:100%;background:#2e75b6}
.rrap .bar .over{background:#c00000}
.rrap .signatures{display:flex;gap:24px;margin-top:56px;break-inside:avoid}
.rrap .signatures div{flex:1;border-top:1px solid #595959;color:#595959;font-size:12px}
.rrap footer{margin-top:20px;color:#767676;font-size:12px;break-before:avoid}
@media print{
.rrap{font-size:11px;padding:0}
.rrap h2{font-size:14px;margin-top:16px}
.rrap .facts b,.rrap .verdict b{font-size:13px}
.rrap table{font-size:9.5px}
.rrap table tr th,.rrap table tr td{padding:2px 5px}
.rrap table tr .t{white-space:normal}
.rrap table tr .long{min-width:9em}
.rrap .bar{width:40px}
.rrap .wide{overflow:visible}
.rrap .diagram svg{min-width:0!important}
.rrap .chart svg{max-width:75%}
.rrap tr,.rrap svg,.rrap section:not(:has(.tall)){break-inside:avoid}
.rrap h2+p{break-after:avoid}
.rrap tfoot{display:table-row-group}
.rrap details:not([open]){display:none}
}
</style>"""


def paragraph(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>' if text else ""


def fragment(parts: Iterable[str]) -> str:
    return f'{STYLE}<div class="rrap">{"".join(parts)}</div>'


def document(title: str, parts: Iterable[str]) -> str:
    body = fragment(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title></head>\n<body>{body}</body></html>\n"
    )


def section(table: Table, most_rows: int = MOST_ROWS) -> str:
    """A table under its title. A long one scrolls and prints in full, or is folded if its chart stands for it."""
    parts = [f"<h2>{escape(table.title)}</h2>", paragraph(table.note)]
    charted = _is_worth_a_chart(table)
    if charted:
        parts.append(f'<div class="chart">{chart_svg(table)}</div>')
    table = table.with_columns([j for j in table.filled_columns() if not table.columns[j].is_detail])
    count, kept = len(table.rows), min(len(table.rows), most_rows)
    if charted and count > _FOLDED_FROM:
        summary = f"All {count:,} rows" if kept == count else f"The first {kept:,} rows"
        parts.append(f"<details><summary>{summary}</summary>{_table(table, kept)}</details>")
    elif count:
        parts.append(_table(table, kept))
    if kept < count:
        parts.append(paragraph(f"{count - kept:,} more rows are not shown here."))
    return f"<section>{''.join(parts)}</section>"


def _is_worth_a_chart(table: Table) -> bool:
    """Not if the table has its own bars, if the values are all alike, or if the chart only puts ranks in order."""
    chart = table.chart
    if chart is None or any(column.bar for column in table.columns):
        return False
    is_ranking = chart.kind == "dots" and table.columns[chart.x].kind == "count"
    return not is_ranking and len({row[chart.y] for row in table.plotted_rows()}) > 1


def _table(table: Table, count: int) -> str:
    texts = table.texts()

    def line(tag: str, cells: list[str], i: int | None = None) -> str:
        parts = []
        for j, (column, text) in enumerate(zip(table.columns, cells, strict=True)):
            styles = {
                "t": column.kind == "text",
                "long": len(text) > 28,
                "longer": len(text) > 90,
                "marked": (i, j) in table.marked,
            }
            names = " ".join(name for name, applies in styles.items() if applies)
            bar = _bar(table.rows[i][j]) if column.bar and i is not None and text else ""
            parts.append((f'<{tag} class="{names}">' if names else f"<{tag}>") + f"{escape(text)}{bar}</{tag}>")
        return f"<tr>{''.join(parts)}</tr>"

    head = line("th", [column.title for column in table.columns])
    body = "".join(line("td", texts[i], i) for i in range(count))
    if count < len(table.rows):
        body += line("td", ["…", *[""] * (len(table.columns) - 1)])
    foot = f"<tfoot>{line('td', texts[-1])}</tfoot>" if table.total else ""
    scrolls = " tall" * (count > _SCROLLED_FROM)
    return f'<div class="wide{scrolls}"><table><thead>{head}</thead><tbody>{body}</tbody>{foot}</table></div>'


def _bar(share: float) -> str:
    over = ' class="over"' if share > 1 + 1e-9 else ""
    return f'<span class="bar"><i{over} style="width:{min(share, 1):.1%}"></i></span>'
