"""The one way in which a `Table` becomes plain text."""

import textwrap
import unicodedata

from rrap_pyomo.report.content.tabular import Table, shortened, text_width, thinned

_MOST_ROWS = 200
_WIDEST_CELL = 64
_MOST_LINES_OF_A_CELL = 4
_MOST_ROWS_WITH_TALL_CELLS = 25
_PARAGRAPH_WIDTH = 110


def table_text(table: Table) -> str:
    """The title, the note and as much of the table as suits a terminal. Files and JSON hold all of it."""
    blocks = [table.title, paragraphs(table.note)]
    if table.rows:
        blocks.append("\n" + grid_text(table, _MOST_ROWS, cut_long_text=True))
    return "\n".join(filter(None, blocks))


def grid_text(table: Table, most_rows: int | None = None, cut_long_text: bool = False) -> str:
    """The headers and cells alone, with text to the left of its column and numbers to the right.

    A table of more than `most_rows` shows that many evenly spread rows, and says so.
    """
    texts, count = table.texts(), len(table.rows)
    for row, depth in zip(texts, table.depths, strict=False):
        row[0] = "  " * depth + row[0]
    shown = thinned(count, most_rows or count)
    rows = [*(texts[i] for i in shown), *texts[count:]]
    lines = [[printable(cell) for cell in line] for line in ([column.title for column in table.columns], *rows)]
    if cut_long_text:
        lines = _fitted(lines, _MOST_LINES_OF_A_CELL if count <= _MOST_ROWS_WITH_TALL_CELLS else 1)
    widths = [max(map(text_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(j: int, cell: str) -> str:
        padding = " " * (widths[j] - text_width(cell))
        return cell + padding if table.columns[j].kind == "text" else padding + cell

    grid = ["  ".join(padded(j, cell) for j, cell in enumerate(line)).rstrip() for line in lines]
    if len(shown) < count:
        grid.append(f"These are {len(shown)} of {count:,} rows. Use -o or --json for all of them.")
    return "\n".join(grid)


def paragraphs(text: str, indent: str = "") -> str:
    """Each line of the text, wrapped to the width of a terminal. `indent` starts each line that continues one."""
    return "\n".join(
        textwrap.fill(printable(line), _PARAGRAPH_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
        for line in text.split("\n")
    )


def printable(text: str) -> str:
    """The text with spaces for control characters, which a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)


def _fitted(lines: list[list[str]], most_lines: int) -> list[list[str]]:
    """Shorten the cells that are too wide. The last cell of a row runs on over up to `most_lines` lines."""
    fitted = []
    for *cells, last in lines:
        first, *further = _broken_into_lines(last, most_lines)
        fitted.append([*map(_cut, cells), first])
        fitted += [[*[""] * len(cells), piece] for piece in further]
    return fitted


def _cut(text: str) -> str:
    return text if text_width(text) <= _WIDEST_CELL else shortened(text, _WIDEST_CELL)


def _broken_into_lines(text: str, most_lines: int) -> list[str]:
    """Where the text is a list with semicolons, lines end between its items."""
    lines: list[str] = []
    for item in text.split("; "):
        if lines and text_width(lines[-1] + item) + 4 <= _WIDEST_CELL:
            lines[-1] += f"; {item}"
        else:
            # textwrap counts letters, and some letters are two cells wide.
            letters = (_WIDEST_CELL - 2) * len(item) // max(text_width(item), 1)
            lines += textwrap.wrap(item, max(letters, 4), subsequent_indent="  ") or [""]
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [f"{lines[most_lines - 1]} …"]
    return lines
