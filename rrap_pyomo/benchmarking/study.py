"""`bench`: plan the runs, solve each instance once, run what is not saved yet, and collect the rows."""

import math
import os
import sys
import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing, nullcontext, redirect_stdout, suppress
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrap_pyomo.benchmarking import journal
from rrap_pyomo.benchmarking.benchmark import Benchmark, check_against
from rrap_pyomo.benchmarking.cluster import run_on_cluster
from rrap_pyomo.benchmarking.entrants import Methods, entrants_of
from rrap_pyomo.benchmarking.fingerprint import problem_fingerprint
from rrap_pyomo.benchmarking.fronts import ExactFront, exact_fronts, objective_names, with_objectives
from rrap_pyomo.benchmarking.instances import Problems, instances_of
from rrap_pyomo.benchmarking.optima import changed_instance, saved_optima, solved_optima
from rrap_pyomo.benchmarking.plan import Budget, Plan, Task, Trial
from rrap_pyomo.benchmarking.pool import Pool
from rrap_pyomo.benchmarking.rows import Optimum, Row, RowMaker
from rrap_pyomo.benchmarking.tables import named
from rrap_pyomo.benchmarking.trial import Runner
from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.heuristics.black_box.encodings import Encoding, check_encoding
from rrap_pyomo.heuristics.black_box.variables import BoxVariables
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.report.text.progress import ProgressDisplay
from rrap_pyomo.tables.writing.output import PathLike, check_output
from rrap_pyomo.version import __version__

if TYPE_CHECKING:
    from distributed import Client

DEFAULT_EVALUATIONS = 10_000
DEFAULT_TIMEOUT = 60.0
MOST_RUNS = 1_000_000
MOST_WORKERS = 512

_GRACE_SECONDS = 5.0


def bench(
    problems: Problems,
    methods: Methods = "all",
    runs: int = 30,
    *,
    evaluations: int | None = None,
    time_limit: float | None = None,
    encoding: Encoding = "counts",
    params: Mapping[str, object] | None = None,
    seed: int = 0,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
    timeout: float | None = None,
    proof_time_limit: float = 60.0,
    progress: bool = False,
    objectives: str | Sequence[str] | None = None,
    against: str | None = None,
) -> Benchmark:
    """Run each method many times on each problem, and measure every run against the proven optimum.

    Parameters
    ----------
    problems : Problem, path, example's name, or a list or dict of these
        Each scenario of a problem is one instance. A dict names the problems.
    methods : str, callable, or a list or dict of these
        A built-in method's name, "all", a function f(box, rng, **params), a pymoo algorithm, "module:attribute" or
        "pymoo:NAME". A dict gives the methods labels.
    runs : int
        The runs of each method on each instance.
    evaluations : int, optional
        The budget of a run. With no time limit, it is 10,000 by default.
    time_limit : float, optional
        The seconds that a run may take.
    encoding : {"counts", "slots"}
        How a point of the black box gives the units.
    params : dict, optional
        A key "name" goes to every method that has such a parameter, and "label.name" to one method.
    seed : int
        The seed of the first run. The others count up from it.
    output : path, optional
        A CSV file that takes each run as it ends, and from which the same call resumes.
    workers : int, optional
        The number of processes, by default one for each core. With 0, the runs are made in this process.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on.
    timeout : float, optional
        A run that neither evaluates nor returns for this many seconds is killed.
    proof_time_limit : float
        The seconds for each optimum or exact front. Without a proof, gaps are to a bound.
    progress : bool
        Whether to show a progress bar.
    objectives : list of str, optional
        Such as ["reliability", "cost"]. Each run's undominated points are then measured against the exact front.
    against : str, optional
        The method that the others are tested against on each instance. By default it is the first that can run.

    Returns
    -------
    Benchmark

    Examples
    --------
    >>> def random_search(box, rng):
    ...     while True:
    ...         box.score(rng.uniform(box.lower, box.upper))
    >>> result = rrap.bench("singh", ["dp", random_search], runs=5, evaluations=50, workers=0)
    >>> list(result.by_instance["method"]), result.by_instance["sign"][1]
    (['dp', 'random_search'], '-')
    """
    _check_whole("runs", runs, 1, MOST_RUNS)
    _check_whole("seed", seed, 0, 2**62)
    _check_seconds("proof_time_limit", proof_time_limit)
    _check_processes(workers, scheduler, timeout)
    check_encoding(encoding)
    budget, instances = _budget(evaluations, time_limit, timeout), instances_of(problems)
    names = [] if objectives is None else objective_names(objectives)
    traded = {name: with_objectives(problem, names) for name, problem in instances.items() if names}
    entrants = entrants_of(methods, params or {}, encoding, len(names) or 1)
    check_against(against, list(entrants))
    tasks = _tasks(list(instances), list(entrants), range(int(seed), int(seed) + int(runs)))
    files = list({path: None for problem in instances.values() for path in data_of(problem).inputs})
    path = None if output is None else _runs_file(output, files)
    marks = {name: problem_fingerprint(data_of(problem)) for name, problem in instances.items()}

    with ProgressDisplay(total=len(tasks), shown=progress) as display, journal.locked(path) if path else nullcontext():
        fronts = exact_fronts(traded, proof_time_limit, display)
        systems = {name: fronts[name].system if fronts else data_of(each).system for name, each in instances.items()}
        plan = Plan(systems, entrants, budget, {name: front.yardstick for name, front in fronts.items()})
        campaign = _Campaign(tasks, RowMaker(plan, marks), path, fronts, proof_time_limit, display)
        rows, remarks = campaign.carry_out(workers, scheduler)
    if len(rows) < len(tasks):
        warnings.warn(remarks[0], InputWarning, stacklevel=2)
    return Benchmark(
        rows,
        complete=len(rows) == len(tasks),
        problems={} if fronts else instances,
        fronts=fronts,
        remarks=remarks,
        against=against,
        protected=[*files, path] if path else files,
    )


@dataclass(frozen=True)
class _Campaign:
    """All the runs of one bench, of which some may be in its file already."""

    tasks: list[Task]
    maker: RowMaker
    path: Path | None
    fronts: Mapping[str, ExactFront]
    proof_time_limit: float
    display: ProgressDisplay

    def carry_out(self, workers: int | None, scheduler: Any) -> tuple[list[Row], list[str]]:
        """The rows, and what a reader must know about them. If rows are lacking, the first remark says why."""
        done = journal.saved_runs(self.path, set(self.tasks), self.maker) if self.path else {}
        self.display.skip(len(done))
        if releases := sorted({str(row["version"]) for row in done.values()} - {__version__}):
            self._check_that_problems_are_unchanged(done)
            remarks = [
                f"{self.path} is from release {', '.join(releases)}, so it gains no new runs. It has {len(done):,} of "
                f"the {len(self.tasks):,} runs that were asked for. To make them anew, write to another file."
            ]
        else:
            remarks = [*self._run_what_is_lacking(done, workers, scheduler), *_remarks_on(self.maker.plan, self.fronts)]
        return [done[task] for task in self.tasks if task in done], remarks

    def _optima(self, instances: Sequence[str]) -> dict[str, Optimum]:
        if self.fronts:
            return {name: self.fronts[name].optimum for name in instances}
        systems = self.maker.plan.systems
        return solved_optima({name: systems[name] for name in instances}, self.proof_time_limit, self.display)

    def _check_that_problems_are_unchanged(self, done: Mapping[Task, Row]) -> None:
        """Another release's hash of a problem means nothing here, but its optimum does."""
        saved = saved_optima(done)
        if name := changed_instance(saved, self._optima(list(saved))):
            fix = f"{journal.START_AFRESH} rrap.Benchmark.read summarises it as it is."
            cause = f'The file was made by another bench: the problem "{name}" has changed.'
            raise InputError(cause, fix, str(self.path))

    def _run_what_is_lacking(self, done: dict[Task, Row], workers: int | None, scheduler: Any) -> list[str]:
        """Add the rows to `done` and to the file. The result is a remark if Ctrl-C ended that early."""
        # By seed first, so that a bench that is cut short has compared all methods alike.
        waiting = sorted((task for task in self.tasks if task not in done), key=lambda task: task.seed)
        if self.path:
            journal.prepare_to_append(self.path, self.maker.columns)
        optima = saved_optima(done)
        optima |= self._optima([name for name in self.maker.plan.systems if name not in optima])
        try:
            with closing(_trials(self.maker.plan, waiting, workers, scheduler)) as trials:
                for task, trial in trials:
                    row = self.maker.row(task, trial, optima[task.instance])
                    if self.path:
                        journal.append_run(self.path, row)
                    done[task] = row
                    self.display.advance()
        except KeyboardInterrupt:
            if not done:
                raise
            saved = f" They are saved in {self.path}, and the same bench goes on from there." if self.path else ""
            return [f"Stopped after {len(done):,} of {len(self.tasks):,} runs.{saved}"]
        if self.path and waiting:
            journal.write_runs(self.path, [done[task] for task in self.tasks])
        return []


def _remarks_on(plan: Plan, fronts: Mapping[str, ExactFront]) -> list[str]:
    """What the runs were given that the problem and the methods do not state themselves."""
    remarks = [f"With several objectives: {remark}" for front in fronts.values() for remark in front.remarks]
    remarks += [f"{label}: {entrant.remark}" for label, entrant in plan.entrants.items() if entrant.remark]
    encodings = {entrant.encoding for entrant in plan.entrants.values() if entrant.encoding}
    derived = []
    for name, system in plan.systems.items():
        with suppress(InputError):  # each run on a box that cannot be made says why
            if any(BoxVariables(system, encoding, Run()).derived.any() for encoding in encodings):
                derived.append(name)
    if derived:
        remarks.append(
            f"Not every max_units is stated in {named(derived)}. Where none is, the black box's upper bound is derived "
            "from the limits or the target, so the space searched may differ from a paper's."
        )
    return list(dict.fromkeys(remarks))


def _tasks(instances: list[str], methods: list[str], seeds: range) -> list[Task]:
    if (count := len(instances) * len(methods) * len(seeds)) > MOST_RUNS:
        raise InputError(f"That is {count:,} runs, and the limit is {MOST_RUNS:,}.", "Split the bench.")
    return [Task(instance, method, seed) for instance in instances for method in methods for seed in seeds]


def _check_whole(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r:.60}.", f"Give a whole number from {least} to {most:,}.")


def _check_seconds(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r:.60}.", "Give a number of seconds above 0.")


def _check_processes(workers: Any, scheduler: Any, timeout: Any) -> None:
    if workers is None:
        return
    _check_whole("workers", workers, 0, MOST_WORKERS)
    if scheduler is not None:
        raise InputError("Both workers and a scheduler are given.", "Leave out workers: the cluster has its own.")
    if workers == 0 and timeout is not None:
        raise InputError("A run in this process cannot be killed.", "Leave out timeout, or use workers=1.")


def _budget(evaluations: Any, time_limit: Any, timeout: Any) -> Budget:
    if evaluations is None and time_limit is None:
        evaluations = DEFAULT_EVALUATIONS
    if isinstance(evaluations, float) and evaluations.is_integer():
        evaluations = int(evaluations)
    if evaluations is not None:
        _check_whole("evaluations", evaluations, 1, 10**15)
        evaluations = int(evaluations)
    if time_limit is not None:
        _check_seconds("time_limit", time_limit)
        time_limit = float(time_limit)
    if timeout is None:
        timeout = DEFAULT_TIMEOUT if time_limit is None else 1.1 * time_limit + _GRACE_SECONDS
    _check_seconds("timeout", timeout)
    return Budget(evaluations, time_limit, float(timeout))


def _runs_file(output: PathLike, inputs: list[Path]) -> Path:
    if Path(output).suffix.lower() != ".csv":
        fix = "Name a .csv file. For a summary in another form, call save(path) on the result."
        raise InputError("Runs are saved as CSV.", fix, os.fspath(output))
    return check_output(output, inputs)


def _trials(plan: Plan, tasks: list[Task], workers: int | None, scheduler: Any) -> Generator[tuple[Task, Trial]]:
    """Each task with its result, as they finish: on a cluster, in this process or in a pool."""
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
