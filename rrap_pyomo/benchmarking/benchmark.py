"""What the user gets from `bench`."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrap_pyomo.benchmarking import curves, paper_tables, plots, tables
from rrap_pyomo.benchmarking.best_designs import best_designs
from rrap_pyomo.benchmarking.by_instance import instance_lines, sign_totals
from rrap_pyomo.benchmarking.figures import attempted
from rrap_pyomo.benchmarking.front_runs import chosen_runs, front_columns, front_values, runs_with
from rrap_pyomo.benchmarking.fronts import ExactFront
from rrap_pyomo.benchmarking.journal import read_runs
from rrap_pyomo.benchmarking.latex import PREAMBLE, latex
from rrap_pyomo.benchmarking.rows import COLUMNS, FRONT_COLUMNS, Row, has_front
from rrap_pyomo.benchmarking.summary import Summary, summarise
from rrap_pyomo.errors import InputError, did_you_mean
from rrap_pyomo.inputs import Problem
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.tables.writing.output import IMAGES, PathLike, atomic_output, check_extension, json_text, write_csv

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

EXTENSIONS = (".xlsx", ".csv", ".md", ".tex", ".json", *IMAGES)

_DTYPES = {int: "Int64", float: "float64", bool: "bool", str: "string"}
_PAIR_COLUMNS = ["method", "other", "wins", "ties", "losses", "p_value", "p_adjusted"]
_TOTAL_COLUMNS = ["method", "against", "better", "similar", "worse"]


class Benchmark:
    """The runs of a bench, with their summaries, tables and plots. Get one from `bench` or `Benchmark.read`.

    Attributes
    ----------
    complete : bool
        False if runs are lacking, as after Ctrl-C.
    runs, summary, by_instance, totals, designs, pairs : DataFrame
        The runs, and the figures that are drawn from them.

    Examples
    --------
    >>> result = rrap.bench("narasimhalu", ["dp", "sharma"], runs=1, workers=0)
    >>> result.designs["n"][0]
    [3, 4, 5, 4, 3]
    >>> result.save("tables.tex", digits=8)
    """

    def __init__(
        self,
        rows: Sequence[Row],
        *,
        complete: bool = True,
        problems: Mapping[str, Problem] | None = None,
        fronts: Mapping[str, ExactFront] | None = None,
        remarks: Sequence[str] = (),
        against: str | None = None,
        protected: Sequence[Path] = (),
    ) -> None:
        self._rows, self.complete, self._remarks = rows, complete, remarks
        self._problems, self._fronts = problems or {}, fronts or {}
        self._against = against or next((row["method"] for row in attempted(rows)), None)
        self._protected = protected  # the problem files and the file of runs, which no summary may overwrite
        self._has_fronts = has_front(rows[0])
        self._columns = FRONT_COLUMNS if self._has_fronts else COLUMNS

    @classmethod
    def read(cls, path: PathLike) -> "Benchmark":
        """Open a CSV file of runs from any release, and run nothing.

        Without the problems there are no `designs` and no exact fronts. To get those, repeat the call of `bench`.

        Parameters
        ----------
        path : path
            The `output` of a bench.
        """
        file = Path(path).expanduser()
        return cls(read_runs(file), protected=[file])

    def against(self, method: str) -> "Benchmark":
        """The same runs, with the other methods tested against this one.

        Parameters
        ----------
        method : str
            A method's label.
        """
        check_against(method, list(dict.fromkeys(row["method"] for row in self._rows)))
        return Benchmark(
            self._rows,
            complete=self.complete,
            problems=self._problems,
            fronts=self._fronts,
            remarks=self._remarks,
            against=method,
            protected=self._protected,
        )

    @cached_property
    def _summary(self) -> Summary:
        return summarise(self._rows)

    @cached_property
    def _by_instance(self) -> list[Row]:
        return instance_lines(self._rows, self._against)

    @cached_property
    def _designs(self) -> list[Row]:
        return best_designs(self._rows, self._problems)

    @property
    def _totals(self) -> list[Row]:
        return sign_totals(self._by_instance, self._against)

    @property
    def runs(self) -> "pd.DataFrame":
        """One row for each instance, method and seed."""
        types = {name: _DTYPES[kind] for name, kind in self._columns.items()}
        return _frame(self._rows, list(self._columns)).astype(types)

    @property
    def summary(self) -> "pd.DataFrame":
        """One row for each method, the best ranked first."""
        return _frame(self._summary.by_method)

    @property
    def by_instance(self) -> "pd.DataFrame":
        """One row for each instance and method: best, median, mean, worst and spread, the MPI and the rank-sum test."""
        return _frame(self._by_instance)

    @property
    def totals(self) -> "pd.DataFrame":
        """On how many instances the rank-sum test finds each method better than the chosen one, similar and worse."""
        return _frame(self._totals, _TOTAL_COLUMNS)

    @property
    def designs(self) -> "pd.DataFrame":
        """Each method's best design on each instance: the vectors `n` and `r`, and a column for each limit's slack."""
        lines = []
        for design in self._designs:
            slacks = {f"slack {name}": slack for name, slack in design["slack"].items()}
            lines.append({name: value for name, value in design.items() if name != "slack"} | slacks)
        return _frame(lines)

    @property
    def pairs(self) -> "pd.DataFrame":
        """Wilcoxon's signed-rank test for each pair of methods over all instances, with Holm's adjustment."""
        return _frame(self._summary.pairs, _PAIR_COLUMNS)

    def front(
        self, method: str | None = None, *, instance: str | None = None, seed: int | None = None
    ) -> "pd.DataFrame":
        """The undominated points of one run, or the exact front, each with its design.

        Parameters
        ----------
        method : str, optional
            Whose run. With none, the result is the exact front.
        instance : str, optional
            By default the first.
        seed : int, optional
            By default that of the method's run of median hypervolume.
        """
        import pandas as pd

        if method is None and seed is not None:
            raise InputError("The exact front has no seed.", "Name the method whose run you want.")
        exact, runs = self._chosen(instance, method, seed)
        return pd.DataFrame(front_columns(None if method is None else runs[0], exact))

    def _chosen(self, instance: str | None, method: str | None, seed: int | None) -> tuple[ExactFront, list[Row]]:
        if not self._has_fronts:
            fix = 'Give it objectives=["reliability", "cost"].'
            raise InputError("This bench has one objective, and no front.", fix)
        if not self._fronts:
            raise InputError("A file of runs holds no exact front.", "Repeat the call of bench that wrote it.")
        runs = chosen_runs(self._rows, instance, method, seed)
        return self._fronts[runs[0]["instance"]], runs

    def to_dict(self) -> dict[str, Any]:
        """What `rrap bench --json` prints."""
        summary = self._summary
        found = {
            "complete": self.complete,
            "remarks": list(self._remarks),
            "summary": summary.by_method,
            "friedman": summary.friedman,
            "pairs": summary.pairs,
            "against": self._against,
            "by_instance": self._by_instance,
            "totals": self._totals,
            "designs": self._designs,
            "runs": self._finite_rows(),
        }
        if self._fronts:
            found["scaling"] = self._scaling()
        return found

    def _finite_rows(self) -> list[Row]:
        return [{name: None if value == math.inf else value for name, value in row.items()} for row in self._rows]

    def _scaling(self) -> list[Row]:
        return [{"instance": name, **row} for name, exact in self._fronts.items() for row in exact.yardstick.scaling()]

    def plot(
        self,
        kind: str = "convergence",
        ax: "Axes | None" = None,
        *,
        instance: str | None = None,
        method: str | None = None,
        seed: int | None = None,
    ) -> "Axes":
        """Draw one plot, and return its matplotlib axes.

        Parameters
        ----------
        kind : {"convergence", "gaps", "profile", "front"}
            "front" draws one run of each method over the exact front.
        ax : Axes, optional
            Where to draw. By default, in a new figure.
        instance : str, optional
            Draw this instance alone. By default "front" draws the first, and the other plots pool all.
        method, seed : optional
            For "front": which runs to draw, as for `front`.
        """
        if kind not in plots.PLOTS:
            raise InputError(f'There is no plot "{kind}".', f"Use {', '.join(plots.PLOTS)}.")
        order = [row["method"] for row in self._summary.by_method]  # so a method has one colour in all plots
        if kind == "front":
            return self._plot_front(*self._chosen(instance, method, seed), order, ax)
        if method is not None or seed is not None:
            raise InputError(f'The plot "{kind}" shows all runs.', 'Leave out method and seed, or plot "front".')
        rows = runs_with(self._rows, "instance", instance)
        if kind == "convergence":
            ax = plots.plot_convergence(*curves.convergence(rows), order, self._has_fronts, ax)
        elif kind == "gaps":
            ax = plots.plot_gaps(curves.final_gaps(rows), order, self._has_fronts, ax)
        else:
            ax = plots.plot_profile(curves.performance_ratios(rows), order, self._has_fronts, ax)
        return ax if instance is None else plots.titled_with(ax, instance)

    @staticmethod
    def _plot_front(exact: ExactFront, runs: list[Row], order: list[str], ax: "Axes | None") -> "Axes":
        objectives = exact.yardstick.objectives
        shown = [objectives.resources.index(objectives.traded[0]), objectives.resources.index(None)]
        found = {row["method"]: (row["seed"], front_values(row, exact)[:, shown]) for row in runs if row["front"]}
        titles = runs[0]["instance"], *(objectives.minimised_names[k] for k in shown)
        return plots.plot_front(exact.yardstick.values[:, shown], found, titles, order, ax)

    def save(self, path: PathLike, *, digits: int | None = None) -> None:
        """Write the tables or the plots.

        Parameters
        ----------
        path : path
            .tex, .md, .xlsx or .json takes the tables, .csv the summary by method, and .png, .svg or .pdf the plots.
        digits : int, optional
            The decimals of the results and of r in .tex and .md. The default is 10 where unit reliabilities are
            decisions. Other files hold every digit.
        """
        extension = check_extension(path, EXTENSIONS, "A summary")
        check_digits(digits)
        if extension == ".csv":
            write_csv(path, self._summary.by_method, self._protected)
            return
        with atomic_output(path, self._protected) as temporary:
            if extension in IMAGES:
                kinds = [kind for kind in plots.PLOTS if self._fronts or kind != "front"]
                plots.figure_file(temporary, kinds, self.plot)
            elif extension == ".xlsx":
                runs = tables.runs_table(self._finite_rows(), self._columns)
                tables.write_workbook(temporary, [*self._tables(digits, as_text=False), runs])
            else:
                temporary.write_text(self._file_text(extension, Path(path).stem, digits), encoding="utf-8")

    def save_convergence(self, path: PathLike) -> list[Path]:
        """Write each instance's convergence plot to a file of its own, and return those files.

        Parameters
        ----------
        path : path
            Ends in .png, .svg or .pdf. With "plot.pdf", the instance "bridge" goes to "plot-bridge.pdf".
        """
        check_extension(path, IMAGES, "A plot")
        files = _file_for_each(Path(path), list(dict.fromkeys(row["instance"] for row in self._rows)))
        for instance, file in files.items():
            with atomic_output(file, self._protected) as temporary:
                plots.figure_file(temporary, ["convergence"], partial(self.plot, instance=instance))
        return list(files.values())

    def _file_text(self, extension: str, name: str, digits: int | None) -> str:
        if extension == ".json":
            return json_text(self.to_dict())
        if extension == ".md":
            return "\n".join(map(tables.markdown, self._tables(digits)))
        return "\n".join([PREAMBLE, *(latex(table, name) for table in self._tables(digits))])

    def _methods_table(self) -> Table:
        return tables.methods_table(self._summary, self._remarks, self._has_fronts)

    def _instances_table(self, digits: int | None, as_text: bool = True) -> Table:
        if self._has_fronts:
            return tables.front_instances_table(self._by_instance, self._against)
        return paper_tables.results_table(self._by_instance, self._against, digits, as_text)

    def _tables(self, digits: int | None, as_text: bool = True) -> list[Table]:
        found = [self._methods_table(), self._instances_table(digits, as_text)]
        if self._totals:
            found.append(paper_tables.signs_table(self._totals))
        if self._designs:
            found.append(paper_tables.designs_table(self._designs, digits if as_text else paper_tables.MOST_DIGITS))
        if self._summary.pairs:
            found.append(tables.pairs_table(self._summary.pairs))
        if self._fronts:
            found.append(tables.scaling_table(self._scaling()))
        return found

    def to_text(self, digits: int | None = None) -> str:
        """What `print` shows: the methods, after the results of a lone instance or before the totals of several.

        Parameters
        ----------
        digits : int, optional
            As for `save`.
        """
        check_digits(digits)
        shown = [self._methods_table()]
        if len({row["instance"] for row in attempted(self._rows)}) == 1:
            scaling = [tables.scaling_table(self._scaling())] if self._fronts else []
            shown = [self._instances_table(digits), *scaling, *shown]
        elif self._totals:
            shown.append(paper_tables.signs_table(self._totals))
        return "\n\n".join(map(tables.plain_text, shown))

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        instances, methods = ({row[column] for row in self._rows} for column in ("instance", "method"))
        return f"<Benchmark: {len(self._rows):,} runs of {len(methods)} methods on {len(instances)} instances>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.markup import fragment, section

        return fragment([section(self._methods_table())])


def check_against(method: str | None, labels: Sequence[str]) -> None:
    if method is not None and method not in labels:
        fix = f"{did_you_mean(str(method), labels)} The methods are {', '.join(labels)}.".lstrip()
        raise InputError(f"There is no method {method!r:.80} to test against.", fix)


def check_digits(digits: object) -> None:
    most = paper_tables.MOST_DIGITS
    if digits is not None and not (isinstance(digits, Integral) and 0 <= int(digits) <= most):
        raise InputError(f"digits is {digits!r:.60}.", f"Give a whole number from 0 to {most}.")


def _file_for_each(path: Path, instances: Sequence[str]) -> dict[str, Path]:
    """A file beside `path` for each instance. Names that would be alike, even in case alone, are numbered."""
    files, taken = {}, set()
    for instance in instances:
        first = name = re.sub(r"\W+", "-", instance).strip("-")[:80] or "instance"
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{first}-{copy}"
        taken.add(name.casefold())
        files[instance] = path.with_name(f"{path.stem}-{name}{path.suffix}")
    return files


def _frame(rows: Sequence[Row], columns: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    records = [{name: math.nan if value is None else value for name, value in row.items()} for row in rows]
    return pd.DataFrame(records, columns=columns)
