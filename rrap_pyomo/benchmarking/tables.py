"""The tables of a bench, as terminal text, Markdown, LaTeX or a workbook."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rrap_pyomo.report.content.tabular import Column, Kind, Table, shortened
from rrap_pyomo.report.text.terminal import leading_texts, printable, text_table

Records = Sequence[Mapping[str, Any]]

_MOST_NAMED = 5
_LONGEST_NOTE = 240
_IN_LATEX = {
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

# The column for each key of a summary's records, in whichever table it stands.
_COLUMNS = {
    "instance": Column("Instance"),
    "method": Column("Method"),
    "runs": Column("Runs", "count"),
    "failed": Column("Failed", "count"),
    "hit_rate": Column("Hits", "share"),
    "rank": Column("Rank", "figure"),
    "mean_rank": Column("Rank", "figure"),
    "p_value": Column("p", "figure"),
    "seconds": Column("Seconds", "figure"),
    "best_gap": Column("Best gap", "figure"),
    "mean_gap": Column("Mean gap", "figure"),
    "worst_gap": Column("Worst gap", "figure"),
    "gap_spread": Column("Spread", "figure"),
    "evaluations_to_best": Column("Evals to best", "count"),
    "optimum_proven": Column("Proven"),
    "spread": Column("Spread", "figure"),
    "other": Column("Against"),
    "wins": Column("Wins", "count"),
    "ties": Column("Ties", "count"),
    "losses": Column("Losses", "count"),
    "p_adjusted": Column("p adjusted", "figure"),
    "exact_front_size": Column("Exact points", "count"),
    "front_size": Column("Points", "count"),
    "hypervolume_ratio": Column("Mean HV", "figure"),
    "worst_hypervolume_ratio": Column("Worst HV", "figure"),
    "hypervolume_spread": Column("Spread", "figure"),
    "igd_plus": Column("IGD+", "figure"),
    "front_share": Column("Found", "share"),
    "objective": Column("Objective"),
    "zero": Column("Scaled to 0", "amount"),
    "one": Column("Scaled to 1", "amount"),
    "reference": Column("Reference point", "amount"),
}
_RANKING = ("method", "mean_rank", "p_value", "runs", "failed", "hit_rate")
_INDICATORS = ("hypervolume_ratio", "worst_hypervolume_ratio", "hypervolume_spread", "igd_plus", "front_share")
_TOO_LONG_FOR_A_CELL = ("trace", "front", "front_points")


def _table(
    title: str, records: Records, keys: Sequence[str], notes: Sequence[str], columns: Mapping[str, Column] = _COLUMNS
) -> Table:
    rows = [[record[key] for key in keys] for record in records]
    return Table(title, [columns[key] for key in keys], rows, "\n".join(notes))


def method_notes(
    methods: Records, friedman: Mapping[str, Any] | None, unproven: Sequence[str], deterministic: Sequence[str]
) -> list[str]:
    notes = []
    if unproven:
        more = f" and {len(unproven) - _MOST_NAMED} more" if len(unproven) > _MOST_NAMED else ""
        notes.append(f"No optimum was proven for {', '.join(unproven[:_MOST_NAMED])}{more}: gaps there are to a bound.")
    if friedman:
        notes.append(
            f"Friedman's test on {friedman['blocks']:,} blocks, one for each {friedman['block']}: "
            f"p = {friedman['p_value']:.3g}."
        )
    if any(row["p_value"] is not None for row in methods):
        notes.append(
            "The column p compares each method with the first, by Wilcoxon's signed-rank test with Holm's adjustment."
        )
    if deterministic:
        notes.append(
            f"The seed makes no difference to {', '.join(deterministic)}: the tests count each instance once there."
        )
    ranked = [row for row in methods if row["mean_rank"]]
    if any(row["failed"] for row in ranked) or len({row["runs"] for row in ranked}) > 1:
        notes.append("In the ranks, a run that failed or was refused comes last. The gaps leave such runs out.")
    return notes + [f"{row['method']}: {shortened(row['note'], _LONGEST_NOTE)}" for row in methods if row["note"]]


def methods_table(methods: Records, notes: Sequence[str]) -> Table:
    keys = (*_RANKING, "best_gap", "mean_gap", "worst_gap", "gap_spread", "evaluations_to_best", "seconds")
    rounded = [{**row, "evaluations_to_best": _whole(row["evaluations_to_best"])} for row in methods]
    gap = "A gap is the share of a design's -ln R, or of its minimised amount, that the optimum saves."
    return _table("Methods", rounded, keys, [gap, *notes])


def front_methods_table(methods: Records, notes: Sequence[str], reference: float) -> Table:
    indicators = (
        "HV is a run's hypervolume over the exact front's, and ranks the runs. Found is the share of exact points "
        "found, and a hit finds them all. For HV and IGD+, each objective is scaled from 0 at its best on the exact "
        f"front to 1 at its worst, and the reference point is {reference:g} in each."
    )
    return _table("Methods", methods, (*_RANKING, *_INDICATORS, "seconds"), [indicators, *notes])


def front_instances_table(cells: Records) -> Table:
    keys = ("instance", "method", "exact_front_size", "front_size", *_INDICATORS, "failed", "rank")
    rounded = [{**cell, "front_size": _whole(cell["front_size"])} for cell in cells if cell["runs"]]
    note = f"The objectives are {cells[0]['objective']}. Points, IGD+ and Found are means over the runs."
    return _table("Instances", rounded, keys, [note])


def scaling_table(scales: Records) -> Table:
    keys = ("instance", "objective", "zero", "one", "reference")
    return _table("Scaling", scales, keys, ["These are the exact front's best and worst values, and a little more."])


def _whole(mean: float | None) -> int | None:
    return None if mean is None else round(mean)


def instances_table(cells: Records) -> Table:
    objectives = list(dict.fromkeys(cell["objective"] for cell in cells))
    kind: Kind = "reliability" if objectives == ["reliability"] else "amount"
    columns = _COLUMNS | {key: Column(key.capitalize(), kind) for key in ("optimum", "best", "mean", "worst")}
    values = ("optimum", "optimum_proven", "best", "mean", "worst", "spread")
    keys = ("instance", "method", *values, "hit_rate", "failed", "rank")
    marked = [
        {**cell, "optimum_proven": "yes" if cell["optimum_proven"] else "bound"} for cell in cells if cell["runs"]
    ]
    note = f"Values are of {' or '.join(objectives)}, over the runs with a design. Spread is the standard deviation."
    return _table("Instances", marked, keys, [note], columns)


def pairs_table(pairs: Records) -> Table:
    keys = ("method", "other", "wins", "ties", "losses", "p_value", "p_adjusted")
    return _table("Pairs", pairs, keys, ["Wilcoxon's signed-rank test, two-sided, and Holm's adjustment."])


def runs_table(rows: Records, types: Mapping[str, type]) -> Table:
    """Every column but the traces and the fronts, which are for the plots."""
    kinds: dict[Any, Kind] = {"reliability": "reliability", "unreliability": "unreliability", int: "count"}
    kinds |= {"value": "amount", "optimum_value": "amount", float: "figure"}
    columns = {name: Column(name, kinds.get(name) or kinds.get(kind, "text")) for name, kind in types.items()}
    return _table("Runs", rows, [name for name in types if name not in _TOO_LONG_FOR_A_CELL], [], columns)


def plain_text(table: Table) -> str:
    body = text_table([column.title for column in table.columns], table.texts(), leading_texts(table))
    notes = (textwrap.fill(printable(note), 110, subsequent_indent="  ") for note in table.note.split("\n"))
    return "\n".join([body, "", *notes])


def markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", printable(text))

    rule = ["---" if column.kind == "text" else "---:" for column in table.columns]
    titles = [column.title for column in table.columns]
    lines = [f"| {' | '.join(map(escaped, cells))} |" for cells in (titles, rule, *table.texts())]
    notes = [f"- {escaped(note)}" for note in table.note.split("\n")]
    return "\n".join([f"## {table.title}", "", *lines, "", *notes, ""])


def latex(table: Table) -> str:
    """A longtable with the rules of booktabs, so that hundreds of rows break across pages."""

    def escaped(text: str) -> str:
        return _LIGATURE.sub(r"\1\\kern0pt", "".join(_IN_LATEX.get(letter, letter) for letter in printable(text)))

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    alignment = "".join("l" if column.kind == "text" else "r" for column in table.columns)
    header = [r"\toprule", line([column.title for column in table.columns]), r"\midrule"]
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs,longtable}",
            r"{\footnotesize\setlength{\tabcolsep}{3pt}",
            # A table wider than the text stays centred, and so on the page.
            r"\setlength{\LTleft}{0pt plus 1fill minus 1fill}\setlength{\LTright}{\LTleft}",
            rf"\begin{{longtable}}{{{alignment}}}",
            rf"\caption{{{table.title}}} \\",
            *header,
            r"\endfirsthead",
            *header,
            r"\endhead",
            *map(line, table.texts()),
            r"\bottomrule",
            r"\end{longtable}",
            *(rf"\noindent {escaped(note)}\par" for note in table.note.split("\n")),
            "}\n",
        ]
    )


def write_workbook(path: Path, tables: Sequence[Table]) -> None:
    """A sheet for each table, and one for their notes."""
    from rrap_pyomo.report.excel.sheets import add_table_sheet
    from rrap_pyomo.tables.writing.saving import new_workbook

    workbook = new_workbook()
    notes = [[table.title, note] for table in tables for note in table.note.split("\n") if note]
    for table in [*tables, *([Table("Notes", [Column("Sheet"), Column("Note")], notes)] if notes else [])]:
        sheet = add_table_sheet(workbook, table)
        if table.title == "Runs":  # wrapped, a design would make its row a page high
            for row in range(2, len(table.rows) + 2):
                sheet.row_dimensions[row].height = 15
    workbook.save(path)
