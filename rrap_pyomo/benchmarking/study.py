"""`bench`: plan the runs, solve each instance once, run what is not saved yet, and collect the rows."""

import math
import os
import sys
import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing, redirect_stdout
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from rrap_pyomo.benchmarking.benchmark import Benchmark
from rrap_pyomo.benchmarking.cluster import run_on_cluster
from rrap_pyomo.benchmarking.entrants import entrants_of
from rrap_pyomo.benchmarking.fingerprint import problem_fingerprint
from rrap_pyomo.benchmarking.fronts import exact_fronts, objective_names, with_objectives
from rrap_pyomo.benchmarking.instances import instances_of
from rrap_pyomo.benchmarking.journal import append_run, locked, prepare_to_append, saved_runs, write_runs
from rrap_pyomo.benchmarking.plan import Budget, Plan, Task, Trial
from rrap_pyomo.benchmarking.pool import Pool
from rrap_pyomo.benchmarking.rows import Optimum, Row, RowMaker
from rrap_pyomo.benchmarking.trial import Runner
from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.heuristics.black_box.encodings import Encoding, check_encoding
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.text.progress import ProgressDisplay
from rrap_pyomo.solve import interruptible_run
from rrap_pyomo.tables.writing.output import PathLike, check_output
from rrap_pyomo.version import __version__

DEFAULT_EVALUATIONS = 10_000
DEFAULT_TIMEOUT = 60.0
MOST_RUNS = 1_000_000
MOST_WORKERS = 512

_GRACE_SECONDS = 5.0


def bench(
    problems: Any,
    methods: Any = "all",
    runs: int = 30,
    *,
    evaluations: int | None = None,
    time_limit: float | None = None,
    encoding: Encoding = "counts",
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    proof_time_limit: float = 60.0,
    progress: bool = False,
    objectives: str | Sequence[str] | None = None,
) -> Benchmark:
    """Run each method `runs` times on each problem or scenario, and measure it against the proven optimum.

    A method is a built-in one's name, a function f(box, rng, **params), a pymoo algorithm, "module:attribute" or
    "pymoo:NAME"; a dict gives them labels. A run ends after `evaluations` or `time_limit` seconds, by default after
    10,000 evaluations, and is killed after `timeout` seconds without one. Its seed is `seed`, `seed` + 1, and so on.
    `output` is a CSV file that takes each run as it ends, and from which the same call resumes.
    Runs go to `workers` processes (0: this one), or to the Dask `scheduler`, an address or a client.
    With `objectives`, such as ["reliability", "cost"], a run's undominated points are measured against the exact front.
    """
    _check_whole("runs", runs, 1, MOST_RUNS)
    _check_whole("seed", seed, 0, 2**62)
    _check_seconds("proof_time_limit", proof_time_limit)
    if workers is not None:
        _check_whole("workers", workers, 0, MOST_WORKERS)
        if scheduler is not None:
            raise InputError("Both workers and a scheduler are given.", "Leave out workers: the cluster has its own.")
        if workers == 0 and timeout is not None:
            raise InputError("A run in this process cannot be killed.", "Leave out timeout, or use workers=1.")
    check_encoding(encoding)
    budget, instances = _budget(evaluations, time_limit, timeout), instances_of(problems)
    names = [] if objectives is None else objective_names(objectives)
    traded = {name: with_objectives(problem, names) for name, problem in instances.items() if names}
    entrants = entrants_of(methods, params or {}, encoding, len(names) or 1)
    if (count := len(instances) * len(entrants) * runs) > MOST_RUNS:
        raise InputError(f"That is {count:,} runs, and the limit is {MOST_RUNS:,}.", "Split the bench.")
    seeds = range(int(seed), int(seed) + int(runs))
    tasks = dict.fromkeys(Task(name, method, each) for name in instances for method in entrants for each in seeds)
    inputs = list({path: None for problem in instances.values() for path in data_of(problem).inputs})
    path = None if output is None else _runs_file(output, inputs)
    with ExitStack() as stack:
        bar = stack.enter_context(ProgressDisplay(total=len(tasks), shown=progress))
        fronts = exact_fronts(traded, proof_time_limit, bar)
        systems = {
            name: fronts[name].system if fronts else data_of(problem).system for name, problem in instances.items()
        }
        plan = Plan(systems, entrants, budget, {name: front.yardstick for name, front in fronts.items()})
        maker = RowMaker(
            plan, {name: problem_fingerprint(data_of(problem).tables) for name, problem in instances.items()}
        )
        done = {}
        if path:
            stack.enter_context(locked(path))
            done = saved_runs(path, tasks, maker)
            if any(row["version"] != __version__ for row in done.values()):
                return Benchmark(list(done.values()), len(done) == len(tasks), [*inputs, path], fronts)
            prepare_to_append(path, maker.columns)
        # By seed first, so that a bench that is cut short has compared all methods alike.
        waiting = sorted((task for task in tasks if task not in done), key=lambda task: task.seed)
        bar.skip(len(done))
        optima = {name: front.optimum for name, front in fronts.items()} or _optima(
            systems, done, proof_time_limit, bar
        )
        trials = stack.enter_context(closing(_trials(plan, waiting, workers, scheduler)))
        try:
            for task, trial in trials:
                row = maker.row(task, trial, optima[task.instance])
                if path:
                    append_run(path, row)
                done[task] = row
                bar.advance()
        except KeyboardInterrupt:
            if not done:
                raise
            saved = f"They are saved in {path}, and the same bench goes on from there." if path else ""
            warnings.warn(f"Stopped after {len(done):,} of {len(tasks):,} runs. {saved}", InputWarning, stacklevel=2)
    rows = [done[task] for task in tasks if task in done]
    if path and waiting and len(rows) == len(tasks):
        write_runs(path, rows)
    return Benchmark(rows, len(rows) == len(tasks), [*inputs, *filter(None, [path])], fronts)


def _check_whole(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r:.60}.", f"Give a whole number from {least} to {most:,}.")


def _check_seconds(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r:.60}.", "Give a number of seconds above 0.")


def _budget(evaluations: Any, time_limit: Any, timeout: Any) -> Budget:
    if evaluations is None and time_limit is None:
        evaluations = DEFAULT_EVALUATIONS
    if isinstance(evaluations, float) and evaluations.is_integer():
        evaluations = int(evaluations)
    if evaluations is not None:
        _check_whole("evaluations", evaluations, 1, 10**15)
    if time_limit is not None:
        _check_seconds("time_limit", time_limit)
    if timeout is None:
        timeout = DEFAULT_TIMEOUT if time_limit is None else 1.1 * time_limit + _GRACE_SECONDS
    _check_seconds("timeout", timeout)
    return Budget(evaluations and int(evaluations), time_limit and float(time_limit), float(timeout))


def _runs_file(output: PathLike, inputs: list[Path]) -> Path:
    if Path(output).suffix.lower() != ".csv":
        fix = "Name a .csv file. For a summary in another form, call save(path) on the result."
        raise InputError("Runs are saved as CSV.", fix, os.fspath(output))
    return check_output(output, inputs)


def _optima(
    systems: Mapping[str, System], done: Mapping[Task, Row], time_limit: float, bar: ProgressDisplay
) -> dict[str, Optimum]:
    """An instance with saved runs keeps the optimum or bound that they were measured against."""
    optima = {task.instance: Optimum(row["optimum_value"], row["optimum_proven"]) for task, row in done.items()}
    for name, system in systems.items():
        if name not in optima:
            bar.say(f"Solving instance {len(optima) + 1:,} of {len(systems):,}")
            with interruptible_run(time_limit) as run:
                optima[name] = Optimum.of(system, solve_exactly(system, run))
            if run.interrupted.is_set():
                raise KeyboardInterrupt
    return optima


def _trials(plan: Plan, tasks: list[Task], workers: int | None, scheduler: Any) -> Generator[tuple[Task, Trial]]:
    if not tasks:
        return
    if scheduler is not None:
        yield from run_on_cluster(plan, tasks, scheduler)
    elif workers == 0:
        runner = Runner(plan)
        for task in tasks:
            with redirect_stdout(sys.stderr):
                trial = runner.run(task)
            yield task, trial
    else:
        with closing(Pool(plan.packed(), workers or _cores())) as pool:
            yield from pool.run(tasks)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
