"""A table as plain text for a terminal."""

import textwrap

from rrap_pyomo.report.content.tabular import Table, shortened, text_width
from rrap_pyomo.report.text.terminal import printable, text_table, thinned_texts

_MOST_ROWS = 200
_MOST_UNFOLDED = 25
_MOST_LINES = 4  # of one cell
_WIDEST_TEXT = 64
_NOTE_WIDTH = 110


def table_text(table: Table) -> str:
    """A long table shows evenly spread rows, and long text is cut: files and JSON hold all of both."""
    rows, remark = thinned_texts(table, _MOST_ROWS)
    lines = [[column.title for column in table.columns]]
    for *cells, last in rows:
        pieces = _pieces(last, 1 if len(table.rows) > _MOST_UNFOLDED else _MOST_LINES)
        lines += [[*cells, pieces[0]], *([*[""] * len(cells), piece] for piece in pieces[1:])]
    for j, column in enumerate(table.columns):
        if column.kind == "text":  # padded here, since text_table would push it to the right
            cells = [_fitted(printable(line[j])) for line in lines]
            width = max(map(text_width, cells))
            for line, cell in zip(lines, cells, strict=True):
                line[j] = cell + " " * (width - text_width(cell))
    blocks = [table.title, textwrap.fill(printable(table.note), _NOTE_WIDTH)]
    if table.rows:
        blocks.append("\n" + text_table(lines[0], lines[1:], left=0))
    return "\n".join(filter(None, [*blocks, remark]))


def _fitted(text: str) -> str:
    return text if text_width(text) <= _WIDEST_TEXT else shortened(text, _WIDEST_TEXT)


def _pieces(text: str, most: int) -> list[str]:
    """The text on at most this many lines, broken between the items of a list where it is one."""
    lines: list[str] = []
    for item in text.split("; "):
        if lines and text_width(lines[-1] + item) + 4 <= _WIDEST_TEXT:
            lines[-1] += f"; {item}"
        else:
            letters = (_WIDEST_TEXT - 2) * len(item) // max(text_width(item), 1)
            lines += textwrap.wrap(item, max(letters, 4), subsequent_indent="  ") or [""]
    if len(lines) > most:
        lines[most - 1 :] = [f"{lines[most - 1]} …"]
    return lines
