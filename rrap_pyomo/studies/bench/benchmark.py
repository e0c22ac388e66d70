"""What the user gets from `bench`."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.report import bench_tables
from rrap_pyomo.report.bench_plots import PLOTS, figure_file, plot_convergence, plot_gaps, plot_profile
from rrap_pyomo.report.tabular import Table
from rrap_pyomo.studies.bench import curves
from rrap_pyomo.studies.bench.rows import COLUMNS, Row
from rrap_pyomo.studies.bench.summary import Summary, summarise
from rrap_pyomo.tables.output import IMAGES, PathLike, atomic_output, json_text, write_csv

if TYPE_CHECKING:
    import pandas as pd

EXTENSIONS = (".xlsx", ".csv", ".md", ".tex", ".json", *IMAGES)

_DTYPES = {int: "Int64", float: "float64", bool: "bool", str: "string"}
_PAIR_COLUMNS = ["method", "other", "wins", "ties", "losses", "p_value", "p_adjusted"]


class Benchmark:
    """The runs of a bench and their summaries. `complete` is False if Ctrl-C ended it early."""

    def __init__(self, rows: Sequence[Row], complete: bool = True, kept: Sequence[Path] = ()) -> None:
        self._rows, self.complete = rows, complete
        self._kept = kept  # the problem files and the file of runs, which no summary may overwrite

    @cached_property
    def _summary(self) -> Summary:
        return summarise(self._rows)

    @property
    def runs(self) -> "pd.DataFrame":
        """One row for each instance, method and seed."""
        return _frame(self._rows, list(COLUMNS)).astype({name: _DTYPES[kind] for name, kind in COLUMNS.items()})

    @property
    def summary(self) -> "pd.DataFrame":
        """One row for each method, the best ranked first."""
        return _frame(self._summary.by_method)

    @property
    def by_instance(self) -> "pd.DataFrame":
        """One row for each instance and method."""
        return _frame(self._summary.by_instance)

    @property
    def pairs(self) -> "pd.DataFrame":
        """Wilcoxon's signed-rank test for each pair of methods, with Holm's adjustment."""
        return _frame(self._summary.pairs, _PAIR_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """What `rrap bench --json` prints."""
        summary = self._summary
        return {
            "complete": self.complete,
            "summary": summary.by_method,
            "friedman": summary.friedman,
            "pairs": summary.pairs,
            "by_instance": summary.by_instance,
            "runs": self._finite_rows(),
        }

    def plot(self, kind: str = "convergence", ax: Any = None) -> Any:
        """Draw "convergence", "gaps" or "profile", and return the matplotlib axes."""
        if kind not in PLOTS:
            raise InputError(f'There is no plot "{kind}".', f"Use {', '.join(PLOTS)}.")
        # A method has one colour in all three.
        order = [row["method"] for row in self._summary.by_method]
        if kind == "convergence":
            return plot_convergence(*curves.convergence(self._rows), order, ax)
        if kind == "gaps":
            return plot_gaps(curves.final_gaps(self._rows), order, ax)
        return plot_profile(curves.performance_ratios(self._rows), order, ax)

    def save(self, path: PathLike) -> None:
        """Write the summary as .xlsx, .csv, .md, .tex or .json, or the three plots as .png, .svg or .pdf."""
        extension = Path(path).suffix.lower()
        if extension not in EXTENSIONS:
            raise InputError("A summary cannot be written there.", f"Use {', '.join(EXTENSIONS)}.", os.fspath(path))
        if extension == ".csv":
            write_csv(path, self._summary.by_method, self._kept)
            return
        with atomic_output(path, self._kept) as temporary:
            if extension in IMAGES:
                figure_file(temporary, self.plot)
            elif extension == ".xlsx":
                runs = bench_tables.runs_table(self._finite_rows(), COLUMNS)
                bench_tables.write_workbook(temporary, [*self._tables(), runs])
            elif extension == ".json":
                temporary.write_text(json_text(self.to_dict()), encoding="utf-8")
            else:
                render = bench_tables.markdown if extension == ".md" else bench_tables.latex
                temporary.write_text("\n".join(map(render, self._tables())), encoding="utf-8")

    def _finite_rows(self) -> list[Row]:
        return [{name: None if value == math.inf else value for name, value in row.items()} for row in self._rows]

    def _tables(self) -> list[Table]:
        summary = self._summary
        tables = [
            bench_tables.methods_table(summary.by_method, summary.friedman, summary.unproven),
            bench_tables.instances_table(summary.by_instance),
        ]
        return [*tables, bench_tables.pairs_table(summary.pairs)] if summary.pairs else tables

    def __str__(self) -> str:
        methods, instances = self._tables()[:2]
        is_one_instance = len(set(instances.values(0))) == 1
        return "\n\n".join(map(bench_tables.plain_text, [instances, methods] if is_one_instance else [methods]))

    def __repr__(self) -> str:
        instances, methods = ({row[column] for row in self._rows} for column in ("instance", "method"))
        return f"<Benchmark: {len(self._rows):,} runs of {len(methods)} methods on {len(instances)} instances>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.markup import fragment, section

        return fragment([section(self._tables()[0])])


def _frame(rows: Sequence[Row], columns: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        [{name: math.nan if v is None else v for name, v in row.items()} for row in rows], None, columns
    )
