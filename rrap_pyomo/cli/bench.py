"""`rrap bench`."""

import ast
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rrap_pyomo.cli import options
from rrap_pyomo.cli.delivery import check_outputs, deliver
from rrap_pyomo.cli.problem_flags import ProblemFlags, with_problem_flags
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.content.tabular import distinct
from rrap_pyomo.tables.writing.output import IMAGES
from rrap_pyomo.version import __version__

if TYPE_CHECKING:
    from rrap_pyomo.benchmarking.benchmark import Benchmark

_INTERRUPTED = 130


@with_problem_flags
def bench_command(
    flags: ProblemFlags,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Problems. Each scenario is an instance.")],
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--methods",
            "--method",
            metavar="A,B",
            help="Built-in heuristics, all (the default), module:function or pymoo:NAME. LABEL=METHOD renames one.",
        ),
    ] = None,
    runs: Annotated[int, typer.Option(help="Runs of each method on each instance.")] = 30,
    evaluations: Annotated[
        int | None, typer.Option(help="The budget of a run. Without a time limit, the default is 10000.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="The time that a run may take.")] = None,
    encoding: Annotated[str, typer.Option(help="Of the black box: counts per part, or slots.")] = "counts",
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="[METHOD.]KEY=VALUE", help="For that method, or for all that have it. Repeatable."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the first run. The others count up from it.")] = 0,
    objectives: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Such as reliability,cost: measure each run's front against the exact one."),
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="METHOD", help="Test the others against this method; by default the first.")
    ] = None,
    digits: Annotated[
        int | None, typer.Option(help="Decimals in the tables; by default 10 where reliabilities are decisions.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Processes; one a core by default, and 0 for this one.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Kill a run that evaluates nothing for this long: by default 60, or 1.1 x the time limit + 5.",
        ),
    ] = None,
    proof_time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each optimum. After it, gaps are to a bound.")
    ] = 60.0,
    as_json: options.AsJson = False,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            help="A .csv takes each run as it ends, and the same command resumes from it. A summary: .xlsx, .md, .tex "
            "or .json. Plots: .png, .svg or .pdf. Repeatable.",
        ),
    ] = None,
    summary: Annotated[
        list[Path] | None, typer.Option(help="As -o, but a .csv takes the summary by method. Repeatable.")
    ] = None,
    convergence: Annotated[
        Path | None,
        typer.Option(metavar="PLOT.pdf", help="Write each instance's convergence plot, as PLOT-INSTANCE.pdf."),
    ] = None,
) -> None:
    """Run heuristics many times, and measure them against the proven optimum."""
    from rrap_pyomo.benchmarking.benchmark import EXTENSIONS, check_digits
    from rrap_pyomo.benchmarking.instances import check_is_problem, instance_name
    from rrap_pyomo.benchmarking.study import bench

    for file in files:
        check_is_problem(file)
    problems = [flags.read(file) for file in files]
    names = [instance_name(file) for file in files]
    if flags.scenario:
        names = [f"{name}/{flags.scenario}" for name in names]
    runs_file, summaries = _outputs(output or [], summary or [])
    check_outputs(summaries, EXTENSIONS, [each for problem in problems for each in data_of(problem).inputs])
    check_outputs([convergence] if convergence else [], IMAGES, [])
    check_digits(digits)
    result = bench(
        dict(zip(distinct(names), problems, strict=True)),
        ",".join(methods or ["all"]),
        runs,
        evaluations=evaluations,
        time_limit=time_limit,
        encoding=encoding,  # type: ignore[arg-type]
        params={key: _literal(text) for key, text in options.pairs("--param", param).items()},
        seed=seed,
        output=runs_file,
        workers=workers,
        scheduler=scheduler,
        timeout=timeout,
        proof_time_limit=proof_time_limit,
        progress=not flags.quiet and sys.stderr is not None and sys.stderr.isatty(),
        objectives=objectives,
        against=against,
    )
    text = result.to_text(digits)
    if runs_file:
        text += f"\n\nThe runs are in {runs_file}."
    deliver(result.to_dict() if as_json else text, summaries, partial(result.save, digits=digits))
    if convergence:
        result.save_convergence(convergence)
    raise typer.Exit(_exit_status(result))


def _exit_status(result: "Benchmark") -> int:
    """An incomplete bench was interrupted, unless its file is from another release and so gained no runs."""
    if not result.complete:
        return _INTERRUPTED if result._rows[0]["version"] == __version__ else 1
    return 0 if any(row["design"] for row in result._rows) else 1


def _outputs(outputs: list[Path], summaries: list[Path]) -> tuple[Path | None, list[Path]]:
    """The file of runs, and the summaries. Whenever something is written, the runs are saved too."""
    tables = [path for path in outputs if path.suffix.lower() == ".csv"]
    summaries = [*(path for path in outputs if path not in tables), *summaries]
    if len(tables) > 1:
        raise InputError("Two CSV files are named.", "Name one for the runs; a summary goes to --summary.", "-o")
    runs_file = tables[0] if tables else next((path.parent / f"{path.stem}.runs.csv" for path in summaries), None)
    if runs_file and runs_file.resolve() in [path.resolve() for path in summaries]:
        raise InputError("The summary would overwrite the runs.", "Give it another name.", "--summary")
    return runs_file, summaries


def _literal(text: str) -> Any:
    """A number, a truth value, None or a tuple as such, and all else as text."""
    try:
        return ast.literal_eval(text.capitalize() if text.lower() in ("true", "false", "none") else text)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return text
