"""The tables that journals expect: results by instance, the totals of the rank-sum test, and the best designs.

Each starts with the column Instance or Method. Where `digits` is None, an instance in which unit reliabilities are
decisions gets DIGITS_WITH_RANGES decimals, and any other as many as its values need.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rrap_pyomo.benchmarking.by_instance import BETTER, SIGNIFICANCE, SIMILAR, WORSE, maximises_reliability
from rrap_pyomo.benchmarking.rows import Row, grouped
from rrap_pyomo.report.content.digits import Kind, decimals_for
from rrap_pyomo.report.content.tabular import Column, Table

DIGITS_WITH_RANGES = 10
MOST_DIGITS = 16

_VALUES = ("best", "median", "mean", "worst")
_DIGITS_OF_A_PFD = 3

NumberWriter = Callable[[float | None], str | None]


def results_table(lines: Sequence[Row], against: str | None, digits: int | None, as_text: bool = True) -> Table:
    """For each instance, a row with its optimum and a row for each method. The best of each column is marked.

    With `as_text`, numbers are written out with their digits. Without, they stay numbers, as a workbook needs.
    """
    objectives = list(dict.fromkeys(line["objective"] for line in lines))
    kind: Kind = "reliability" if objectives == ["reliability"] else "amount"
    columns = [Column("Instance"), Column("Method"), *(Column(name.capitalize(), kind) for name in _VALUES)]
    columns += [Column("Spread", "figure"), Column("Hits", "share"), Column("Failed", "count")]
    columns += [Column("MPI (%)", "figure"), Column("p", "figure"), Column("Test")]
    rows: list[list[Any]] = []
    marked: set[tuple[int, int]] = set()
    for own in grouped((line for line in lines if line["runs"]), "instance").values():
        write = _writer(own[0], [line[name] for line in own for name in (*_VALUES, "optimum")], digits)
        optimum = write(own[0]["optimum"]) if as_text else own[0]["optimum"]
        rows.append([own[0]["instance"], _optimum_title(own[0]), optimum, *[None] * (len(columns) - 3)])
        marked |= {(len(rows) + i, 2 + j) for i, j in _best_cells(own, write)}
        rows += [_result_row(line, write if as_text else None) for line in own]
    table = Table("Instances", columns, rows, _results_note(lines, objectives, against), marked=frozenset(marked))
    return table.with_columns(table.filled_columns()) if rows else table


def signs_table(totals: Sequence[Row]) -> Table:
    columns = [Column("Method"), *(Column(sign, "count") for sign in (BETTER, SIMILAR, WORSE))]
    rows = [[total[name] for name in ("method", "better", "similar", "worse")] for total in totals]
    note = (
        f"The number of instances on which each method is significantly better than {totals[0]['against']}, not "
        f"significantly different, and significantly worse, by Wilcoxon's rank-sum test at {SIGNIFICANCE:g}."
    )
    return Table("Totals", columns, rows, note)


def designs_table(designs: Sequence[Row], digits: int | None) -> Table:
    """A few rows for each best design. The best objective value on each instance is marked."""
    rows: list[list[Any]] = []
    marked = set()
    for own in grouped(designs, "instance").values():
        facts = {"objective": own[0]["objective"], "has_ranges": bool(own[0]["r"])}
        write = _writer(facts, [_objective_value(design) for design in own], digits)
        best = write(_objective_value(min(own, key=lambda design: design["value"])))
        for design in own:
            value = write(_objective_value(design))
            if value == best:
                marked.add((len(rows), 3))
            rows.append([design["instance"], design["method"], design["objective"], value])
            rows += [[design["instance"], design["method"], *pair] for pair in _design_facts(design, digits)]
    note = "The best design of each method. n has the units of each components row, in the problem's order."
    if any(design["r"] for design in designs):
        note += " r has the unit reliabilities that are decisions. It is rounded here, and the other figures are not."
    note += " A slack is a limit less the design's use."
    columns = [Column(title) for title in ("Instance", "Method", "Quantity", "Value")]
    return Table("Designs", columns, rows, note, marked=frozenset(marked))


def _writer(instance: Row, values: Sequence[float | None], digits: int | None) -> NumberWriter:
    """What writes all objective values of one instance with the same digits."""
    if instance["objective"] == "pfd":
        return lambda value: _formatted(value, f".{_DIGITS_OF_A_PFD if digits is None else digits}e")
    kind: Kind = "reliability" if maximises_reliability(instance["objective"]) else "amount"
    if digits is None:
        digits = DIGITS_WITH_RANGES if instance["has_ranges"] else decimals_for(kind, values)
    return lambda value: _formatted(value, ".6g" if digits is None else f".{digits}f")


def _formatted(value: float | None, form: str) -> str | None:
    return None if value is None else format(value, form)


def _optimum_title(line: Row) -> str:
    if line["optimum"] is None:
        return "No feasible design"
    if line["optimum_proven"] and not line["has_ranges"]:
        return "Optimum"
    return "Upper bound" if maximises_reliability(line["objective"]) else "Lower bound"


def _result_row(line: Row, write: NumberWriter | None) -> list[Any]:
    values, spread, p_value = [line[name] for name in _VALUES], line["spread"], line["p_value"]
    mpi: Any = None if line["mpi"] is None else 100 * line["mpi"]
    if write:
        values, mpi, p_value = list(map(write, values)), _formatted(mpi, ".4g"), _formatted(p_value, ".2g")
        spread = _spread_text(spread)
    failed = line["failed"] or None
    return [line["instance"], line["method"], *values, spread, line["hit_rate"], failed, mpi, p_value, line["sign"]]


def _spread_text(spread: float | None) -> str | None:
    return "0" if spread == 0 else _formatted(spread, ".2e")


def _best_cells(lines: Sequence[Row], write: NumberWriter) -> Iterator[tuple[int, int]]:
    """(line, column among the values and the spread) of each best cell of one instance, as the cells are printed.

    A mean leaves failed runs out, so only the methods that failed least compete for more than the best value.
    """
    if len(lines) < 2:
        return
    best_of = max if maximises_reliability(lines[0]["objective"]) else min
    fewest_failed = min(line["failed"] for line in lines)
    for j, name in enumerate((*_VALUES, "spread")):
        rivals = {
            i: line[name]
            for i, line in enumerate(lines)
            if line[name] is not None and (name == "best" or line["failed"] == fewest_failed)
        }
        pick, text_of = (min, _spread_text) if name == "spread" else (best_of, write)
        best = text_of(pick(rivals.values(), default=None))
        yield from ((i, j) for i, value in rivals.items() if text_of(value) == best)


def _results_note(lines: Sequence[Row], objectives: list[str], against: str | None) -> str:
    said = [
        f"Values are of {' or '.join(objectives)}, over the runs with a design. Spread is the standard deviation, and "
        "Hits the share of runs that reach the optimum."
    ]
    if any(line["has_ranges"] for line in lines):
        said.append("Where unit reliabilities are decisions, a hit is within a relative 1e-6 of the proven bound.")
    if any(line["mpi"] is not None for line in lines):
        said.append(f"MPI is (R' - R) / (1 - R), with R the best reliability of the row and R' that of {against}.")
    if any(line["sign"] for line in lines):
        said.append(
            f"By Wilcoxon's two-sided rank-sum test at {SIGNIFICANCE:g}, the row's method is better than {against} "
            f"({BETTER}), not different ({SIMILAR}) or worse ({WORSE})."
        )
    return " ".join(said)


def _objective_value(design: Row) -> float:
    return float(design["reliability"] if maximises_reliability(design["objective"]) else design["value"])


def _design_facts(design: Row, digits: int | None) -> Iterator[tuple[str, str]]:
    """All but the objective value of one design, as (quantity, text)."""
    decimals = DIGITS_WITH_RANGES if digits is None else digits
    if design["objective"] not in ("reliability", "pfd"):
        yield "unreliability", f"{design['unreliability']:.6g}"
    yield "n", f"({', '.join(map(str, design['n']))})"
    if design["r"]:
        yield "r", f"({', '.join(f'{r:.{decimals}f}' for r in design['r'])})"
    for name, cells in design["decisions"].items():
        texts = [cell if isinstance(cell, str) else f"{cell:.12g}" for cell in cells]
        yield name, f"({', '.join(texts)})"
    if design["slack"]:
        yield "slack", ", ".join(f"{name} {slack:.6g}" for name, slack in design["slack"].items())
