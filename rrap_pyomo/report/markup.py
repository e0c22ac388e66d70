"""Tables and whole pages as HTML that needs no script and no other file."""

from collections.abc import Iterable

from rrap_pyomo.report.plots import chart_svg
from rrap_pyomo.report.tabular import Table
from rrap_pyomo.report.xml_text import escape
from rrap_pyomo.version import __version__

_FOLDED_FROM = 40  # rows
_MOST_ROWS = 5_000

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
.rrap .optimal{border-color:#548235;background:#eef6e8}
.rrap .infeasible{border-color:#c00000;background:#fdecea}
.rrap .facts{display:flex;flex-wrap:wrap;gap:10px;margin:12px 0}
.rrap .facts div{border:1px solid #d9dee5;border-radius:6px;padding:8px 14px;color:#595959;max-width:300px}
.rrap .facts b{display:block;font-size:19px;color:#1a1a1a}
.rrap .wide{overflow-x:auto}
@media screen{.rrap .tall{max-height:680px;overflow-y:auto;border:1px solid #d9dee5;padding:6px}}
.rrap .chart svg{max-width:100%;height:auto}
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
.rrap footer{margin-top:28px;color:#767676;font-size:12px}
</style>"""


def paragraph(text: str, style: str = "note") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if text else ""


def fragment(parts: Iterable[str]) -> str:
    return f'{STYLE}<div class="rrap">{"".join(parts)}</div>'


def document(title: str, parts: Iterable[str]) -> str:
    body = fragment([*parts, f"<footer>Written by rrap-pyomo {__version__}</footer>"])
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title></head>\n<body>{body}</body></html>\n"
    )


def section(table: Table, most_rows: int = _MOST_ROWS, with_chart: bool = True) -> str:
    """A table under its title. A long one is folded: wholly below a chart, else after its first rows."""
    parts = [f"<h2>{escape(table.title)}</h2>", paragraph(table.note)]
    has_bars = any(column.bar for column in table.columns)
    charted = with_chart and table.chart is not None and not has_bars and len(table.plotted_rows()) > 1
    if charted:
        parts.append(f'<div class="chart">{chart_svg(table)}</div>')
    count, texts = len(table.rows), table.texts()
    kept = min(count, most_rows)
    shown = kept if kept <= _FOLDED_FROM else 0 if charted else _FOLDED_FROM // 2
    if shown:
        parts.append(_table(table, texts, shown))
    if shown < kept:
        summary = f"All {count:,} rows" if kept == count else f"The first {kept:,} rows"
        parts.append(f"<details><summary>{summary}</summary>{_table(table, texts, kept)}</details>")
    if kept < count:
        parts.append(paragraph(f"{count - kept:,} more rows are not shown here."))
    return "".join(parts)


def _table(table: Table, texts: list[list[str]], count: int) -> str:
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
    return f'<div class="wide"><table><thead>{head}</thead><tbody>{body}</tbody>{foot}</table></div>'


def _bar(share: float) -> str:
    over = ' class="over"' if share > 1 + 1e-9 else ""
    return f'<span class="bar"><i{over} style="width:{min(share, 1):.1%}"></i></span>'
