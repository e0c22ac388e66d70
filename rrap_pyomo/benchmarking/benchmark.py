"""What the user gets from `bench`."""

import math
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrap_pyomo.benchmarking import curves
from rrap_pyomo.benchmarking import tables as bench_tables
from rrap_pyomo.benchmarking.front_runs import chosen_runs, front_columns, front_values
from rrap_pyomo.benchmarking.fronts import ExactFront
from rrap_pyomo.benchmarking.plots import PLOTS, figure_file, plot_convergence, plot_front, plot_gaps, plot_profile
from rrap_pyomo.benchmarking.rows import COLUMNS, FRONT_COLUMNS, Row
from rrap_pyomo.benchmarking.summary import Summary, summarise
from rrap_pyomo.benchmarking.yardstick import REFERENCE
from rrap_pyomo.errors import InputError
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.tables.writing.output import IMAGES, PathLike, atomic_output, json_text, write_csv

if TYPE_CHECKING:
    import pandas as pd

EXTENSIONS = (".xlsx", ".csv", ".md", ".tex", ".json", *IMAGES)

_DTYPES = {int: "Int64", float: "float64", bool: "bool", str: "string"}
_PAIR_COLUMNS = ["method", "other", "wins", "ties", "losses", "p_value", "p_adjusted"]


class Benchmark:
    """The runs of a bench and their summaries. `complete` is False if Ctrl-C ended it early."""

    def __init__(
        self,
        rows: Sequence[Row],
        complete: bool = True,
        kept: Sequence[Path] = (),
        fronts: Mapping[str, ExactFront] | None = None,
    ) -> None:
        self._rows, self.complete = rows, complete
        self._kept = kept  # the problem files and the file of runs, which no summary may overwrite
        self._fronts = fronts or {}
        self._columns = FRONT_COLUMNS if fronts else COLUMNS

    @cached_property
    def _summary(self) -> Summary:
        return summarise(self._rows)

    @property
    def runs(self) -> "pd.DataFrame":
        """One row for each instance, method and seed."""
        return _frame(self._rows, list(self._columns)).astype(
            {name: _DTYPES[kind] for name, kind in self._columns.items()}
        )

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

    def front(
        self, method: str | None = None, *, instance: str | None = None, seed: int | None = None
    ) -> "pd.DataFrame":
        """The undominated points of one run, or with no method the exact front, each with its design.

        By default it is of the first instance, and of the method's run of median hypervolume.
        """
        import pandas as pd

        if method is None and seed is not None:
            raise InputError("The exact front has no seed.", "Name the method whose run you want.")
        exact, runs = self._chosen(instance, method, seed)
        return pd.DataFrame(front_columns(None if method is None else runs[0], exact))

    def _chosen(self, instance: str | None, method: str | None, seed: int | None) -> tuple[ExactFront, list[Row]]:
        if not self._fronts:
            raise InputError(
                "This bench has one objective, and no front.", 'Give it objectives=["reliability", "cost"].'
            )
        runs = chosen_runs(self._rows, instance, method, seed)
        return self._fronts[runs[0]["instance"]], runs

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
            **({"scaling": self._scaling()} if self._fronts else {}),
        }

    def _scaling(self) -> list[Row]:
        return [{"instance": name, **row} for name, exact in self._fronts.items() for row in exact.yardstick.scaling()]

    def plot(
        self,
        kind: str = "convergence",
        ax: Any = None,
        *,
        instance: str | None = None,
        method: str | None = None,
        seed: int | None = None,
    ) -> Any:
        """Draw "convergence", "gaps", "profile" or "front", and return the matplotlib axes.

        "front" draws one run of each method over the exact front. The keywords choose them, as for `front`.
        """
        if kind not in PLOTS:
            raise InputError(f'There is no plot "{kind}".', f"Use {', '.join(PLOTS)}.")
        # A method has one colour in all plots.
        order, several = [row["method"] for row in self._summary.by_method], bool(self._fronts)
        if kind == "front":
            exact, runs = self._chosen(instance, method, seed)
            objectives = exact.yardstick.objectives
            shown = [objectives.resources.index(j) for j in (objectives.traded[0], None)]
            found = {row["method"]: (row["seed"], front_values(row, exact)[:, shown]) for row in runs if row["front"]}
            titles = runs[0]["instance"], *(objectives.minimised_names[k] for k in shown)
            return plot_front(exact.yardstick.values[:, shown], found, titles, order, ax)
        if (instance, method, seed) != (None, None, None):
            raise InputError(
                f'The plot "{kind}" shows all runs.', 'Leave out instance, method and seed, or plot "front".'
            )
        if kind == "convergence":
            return plot_convergence(*curves.convergence(self._rows), order, several, ax)
        if kind == "gaps":
            return plot_gaps(curves.final_gaps(self._rows), order, several, ax)
        return plot_profile(curves.performance_ratios(self._rows), order, several, ax)

    def save(self, path: PathLike) -> None:
        """Write the summary as .xlsx, .csv, .md, .tex or .json, or the plots as .png, .svg or .pdf."""
        extension = Path(path).suffix.lower()
        if extension not in EXTENSIONS:
            raise InputError("A summary cannot be written there.", f"Use {', '.join(EXTENSIONS)}.", os.fspath(path))
        if extension == ".csv":
            write_csv(path, self._summary.by_method, self._kept)
            return
        with atomic_output(path, self._kept) as temporary:
            if extension in IMAGES:
                figure_file(temporary, [kind for kind in PLOTS if self._fronts or kind != "front"], self.plot)
            elif extension == ".xlsx":
                runs = bench_tables.runs_table(self._finite_rows(), self._columns)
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
        notes = bench_tables.method_notes(summary.by_method, summary.friedman, summary.unproven, summary.deterministic)
        pairs = [bench_tables.pairs_table(summary.pairs)] if summary.pairs else []
        if self._fronts:
            methods = bench_tables.front_methods_table(summary.by_method, notes, REFERENCE)
            instances = bench_tables.front_instances_table(summary.by_instance)
            return [methods, instances, *pairs, bench_tables.scaling_table(self._scaling())]
        methods = bench_tables.methods_table(summary.by_method, notes)
        return [methods, bench_tables.instances_table(summary.by_instance), *pairs]

    def __str__(self) -> str:
        tables = self._tables()
        methods, instances = tables[:2]
        if len(set(instances.values(0))) != 1:
            return bench_tables.plain_text(methods)
        scaling = tables[-1:] if self._fronts else []
        return "\n\n".join(map(bench_tables.plain_text, [instances, *scaling, methods]))

    def __repr__(self) -> str:
        instances, methods = ({row[column] for row in self._rows} for column in ("instance", "method"))
        return f"<Benchmark: {len(self._rows):,} runs of {len(methods)} methods on {len(instances)} instances>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.markup import fragment, section

        return fragment([section(self._tables()[0])])


def _frame(rows: Sequence[Row], columns: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        [{name: math.nan if v is None else v for name, v in row.items()} for row in rows], None, columns
    )
