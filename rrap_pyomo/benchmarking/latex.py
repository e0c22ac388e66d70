"""A table as LaTeX with the rules of booktabs."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.text.tables import printable

PREAMBLE = r"% Needs \usepackage{booktabs}"

_MOST_LINES_OF_A_FLOAT = 44  # more would not fit on one page with the notes
_MOST_WAITING_FLOATS = 10  # LaTeX holds only so many that it has not placed yet
_WIDEST_CELL = 60  # letters; a column with a longer text is set as a paragraph
_CAPTIONS = {
    "Methods": "The methods over all instances",
    "Instances": "Results on each instance",
    "Totals": "Totals of the rank-sum test",
    "Designs": "The best design of each method",
    "Pairs": "Each pair of methods over all instances",
    "Scaling": "The scaling of the objectives",
}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after \\ these would be read as its options
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
}
_LIGATURE = re.compile(r"([-,])(?=\1)")  # -- would print as a dash, and ,, as a quotation mark
_NUMBER = re.compile(r"(-?)([\d.,]+)(?:e([-+]\d+))?")
_SIGNS = {"+": "$+$", "=": "$=$", "-": "$-$"}
_IN_NOTES = {
    "(R' - R) / (1 - R)": "$(R' - R) / (1 - R)$",
    "with R the": "with $R$ the",
    "and R' that": "and $R'$ that",
    "-ln R": r"$-\ln R$",
    "1e-6": "$10^{-6}$",
    **{f"({sign})": f"({formula})" for sign, formula in _SIGNS.items()},
}


def latex(table: Table, label_start: str = "") -> str:
    """A float that spans both columns of a two-column page. A table too long for a page goes on in further floats.

    Marked cells are bold. The label is tab:, `label_start` and the title in lower case.
    """
    first = 1 if table.columns[0].title == "Instance" else 0  # an instance's name stands on a line of its own
    texts = table.texts()
    alignment = "".join(_alignment(table, j, texts) for j in range(first, len(table.columns)))
    header = _line([_SIGNS.get(column.title) or _escaped(column.title) for column in table.columns[first:]])
    caption = _CAPTIONS.get(table.title) or _escaped(table.title)
    label = re.sub(r"[^a-z0-9]+", "-", f"{label_start} {table.title}".lower()).strip("-")
    lines, pages = [], _pages(texts, first)
    for number, rows in enumerate(pages, 1):
        lines.append(r"\begin{table*}")
        if number == 1:
            lines.append(rf"\caption{{{caption}}}\label{{tab:{label}}}")
        else:
            lines.append(rf"\addtocounter{{table}}{{-1}}\caption[]{{{caption} (continued)}}")
        lines.append(r"\footnotesize\setlength{\tabcolsep}{3pt}")
        # The box keeps a table that is wider than the text centred, and so on the page.
        lines.append(rf"\noindent\makebox[\linewidth]{{\begin{{tabular}}{{{alignment}}}")
        lines += [r"\toprule", header, r"\midrule", *_body(table, texts, rows, first), r"\bottomrule"]
        lines.append(r"\end{tabular}}\par\smallskip")
        if number == len(pages):
            lines += [rf"\noindent {_note(note)}\par" for note in table.note.split("\n") if note]
        lines.append(r"\end{table*}")
        if number % _MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
    return "\n".join([*lines, ""])


def _pages(texts: Sequence[Sequence[str]], first: int) -> list[list[int]]:
    """The rows of each float. The rows of one instance stay together unless they overfill a page themselves."""
    pages: list[list[int]] = [[]]
    filled = 0
    for _, same in groupby(range(len(texts)), key=lambda i: texts[i][0]):
        heights = {i: 1 + max(map(len, texts[i])) // _WIDEST_CELL for i in same}
        filled += first
        if pages[-1] and filled + sum(heights.values()) > _MOST_LINES_OF_A_FLOAT:
            pages.append([])
            filled = first
        for i, height in heights.items():
            if pages[-1] and filled + height > _MOST_LINES_OF_A_FLOAT:
                pages.append([])
                filled = first
            pages[-1].append(i)
            filled += height
    return pages


def _alignment(table: Table, j: int, texts: Sequence[Sequence[str]]) -> str:
    if table.columns[j].kind != "text":
        return "r"
    return r"p{0.6\linewidth}" if any(len(row[j]) > _WIDEST_CELL for row in texts) else "l"


def _body(table: Table, texts: Sequence[Sequence[str]], rows: Sequence[int], first: int) -> Iterator[str]:
    """These rows from column `first` on. If that is 1, each instance gets a heading, and a method is named once."""
    for i in rows:
        cells = [_cell(text, table.columns[j], (i, j) in table.marked) for j, text in enumerate(texts[i])]
        if first and (i == rows[0] or texts[i][0] != texts[i - 1][0]):
            if i != rows[0]:
                yield r"\midrule"
            yield _line([rf"\multicolumn{{{len(cells) - 1}}}{{l}}{{\textit{{{cells[0]}}}}}"])
        elif first and texts[i][1] == texts[i - 1][1]:
            cells[1] = ""
        yield _line(cells[first:])


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(text: str, column: Column, is_bold: bool) -> str:
    number = None if column.kind == "text" else _NUMBER.fullmatch(text)
    if number and number[3]:
        formula = rf"{number[1]}{number[2]}{{\times}}10^{{{int(number[3])}}}"
        return rf"{{\boldmath${formula}$}}" if is_bold else f"${formula}$"
    if number and number[1]:
        written = f"$-${number[2]}"
    elif column.title == "Test":
        written = _SIGNS.get(text, "")
    elif column.title == "Quantity" and text in ("n", "r"):
        written = f"${text}$"
    else:
        written = _escaped(text)
    return rf"\textbf{{{written}}}" if is_bold else written


def _note(text: str) -> str:
    """The text with our own formulas set as such, and a plain apostrophe inside a word."""
    written = _escaped(text)
    for phrase, formula in _IN_NOTES.items():
        written = written.replace(_escaped(phrase), formula)
    return re.sub(r"(?<=\w)\\textquotesingle\{\}(?=\w)", "'", written)


def _escaped(text: str) -> str:
    return _LIGATURE.sub(r"\1\\kern0pt", "".join(_ESCAPES.get(letter, letter) for letter in printable(text)))
