"""The tables that sum a bench up over its instances, and any table as text, Markdown or a sheet."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rrap_pyomo.benchmarking.by_instance import SIGNIFICANCE
from rrap_pyomo.benchmarking.summary import Summary
from rrap_pyomo.benchmarking.yardstick import REFERENCE
from rrap_pyomo.report.content.tabular import Column, Kind, Table, shortened
from rrap_pyomo.report.text.tables import grid_text, paragraphs, printable

Records = Sequence[Mapping[str, Any]]

_MOST_NAMED = 5
_LONGEST_NOTE = 240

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
    "sign": Column("Test"),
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


def named(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    listed = ", ".join(names[:_MOST_NAMED])
    return f"{listed} and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else listed


def methods_table(summary: Summary, remarks: Sequence[str], has_fronts: bool) -> Table:
    if has_fronts:
        keys = (*_RANKING, *_INDICATORS, "seconds")
        meaning = (
            "HV is a run's hypervolume over the exact front's, and ranks the runs. Found is the share of exact points "
            "found, and a hit finds them all. For HV and IGD+, each objective is scaled from 0 at its best on the "
            f"exact front to 1 at its worst, and the reference point is {REFERENCE:g} in each."
        )
    else:
        keys = (*_RANKING, "best_gap", "mean_gap", "worst_gap", "gap_spread", "evaluations_to_best", "seconds")
        meaning = "A gap is the share of a design's -ln R, or of its minimised amount, that the optimum saves."
    rounded = [{**row, "evaluations_to_best": _whole(row["evaluations_to_best"])} for row in summary.by_method]
    return _table("Methods", rounded, keys, [meaning, *remarks, *_method_notes(summary)])


def _method_notes(summary: Summary) -> Iterator[str]:
    if summary.unproven:
        yield f"No optimum was proven for {named(summary.unproven)}: gaps there are to a bound."
    if test := summary.friedman:
        yield f"Friedman's test on {test['blocks']:,} blocks, one for each {test['block']}: p = {test['p_value']:.3g}."
    if summary.pairs:
        yield "The column p compares each method with the first, by Wilcoxon's signed-rank test with Holm's adjustment."
    if summary.deterministic:
        methods = ", ".join(summary.deterministic)
        yield f"The seed makes no difference to {methods}: these tests count each instance once there."
    ranked = [row for row in summary.by_method if row["mean_rank"]]
    if any(row["failed"] for row in ranked) or len({row["runs"] for row in ranked}) > 1:
        yield "In the ranks, a run that failed or was refused comes last. The gaps leave such runs out."
    for row in summary.by_method:
        if row["note"]:
            yield f"{row['method']}: {shortened(row['note'], _LONGEST_NOTE)}"


def front_instances_table(lines: Records, against: str | None) -> Table:
    keys = ["instance", "method", "exact_front_size", "front_size", *_INDICATORS, "failed", "rank"]
    rounded = [{**line, "front_size": _whole(line["front_size"])} for line in lines if line["runs"]]
    note = f"The objectives are {lines[0]['objective']}. Points, IGD+ and Found are means over the runs."
    if any(line["sign"] for line in lines):
        keys += ["p_value", "sign"]
        note += (
            f" By Wilcoxon's two-sided rank-sum test of HV at {SIGNIFICANCE:g}, the row's method is better than "
            f"{against} (+), not different (=) or worse (-)."
        )
    return _table("Instances", rounded, keys, [note])


def scaling_table(scales: Records) -> Table:
    keys = ("instance", "objective", "zero", "one", "reference")
    return _table("Scaling", scales, keys, ["These are the exact front's best and worst values, and a little more."])


def _whole(mean: float | None) -> int | None:
    return None if mean is None else round(mean)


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
    return f"{grid_text(table)}\n\n{paragraphs(table.note, indent='  ')}"


def markdown(table: Table) -> str:
    """A heading, the table with its marked cells in bold, and its notes as a list."""

    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", printable(text))

    rows = [[escaped(text) for text in row] for row in table.texts()]
    for i, j in table.marked:
        rows[i][j] = f"**{rows[i][j]}**"
    rule = ["---" if column.kind == "text" else "---:" for column in table.columns]
    titles = [escaped(column.title) for column in table.columns]
    lines = [f"| {' | '.join(cells)} |" for cells in (titles, rule, *rows)]
    notes = [f"- {escaped(note)}" for note in table.note.split("\n")]
    return "\n".join([f"## {table.title}", "", *lines, "", *notes, ""])


def write_workbook(path: Path, tables: Sequence[Table]) -> None:
    """A sheet for each table, and one for their notes."""
    from rrap_pyomo.report.excel.sheets import add_table_sheet
    from rrap_pyomo.tables.writing.saving import new_workbook

    workbook = new_workbook()
    notes = [[table.title, note] for table in tables for note in table.note.split("\n") if note]
    for table in [*tables, Table("Notes", [Column("Sheet"), Column("Note")], notes)]:
        sheet = add_table_sheet(workbook, table)
        if table.title == "Runs":  # wrapped, a design would make its row a page high
            for row in range(2, len(table.rows) + 2):
                sheet.row_dimensions[row].height = 15
    workbook.save(path)
