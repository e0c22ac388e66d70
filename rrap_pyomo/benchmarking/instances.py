"""From the problems that the user names to the instances of a bench: each scenario is one."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rrap_pyomo.benchmarking.fingerprint import problem_fingerprint
from rrap_pyomo.benchmarking.journal import is_file_of_runs
from rrap_pyomo.benchmarking.rows import one_line
from rrap_pyomo.benchmarking.trial import BUILT_IN
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, ProblemLike, as_problem, data_of, scenarios_with
from rrap_pyomo.report.content.tabular import distinct

Problems = ProblemLike | Iterable[ProblemLike] | Mapping[str, ProblemLike]

_WHAT_IT_TAKES = (
    "bench takes the problems first: a Problem, a path, an example's name, or a list or dict of these. The methods "
    "come second, or after --methods. For tables in memory, use from_tables."
)


def instances_of(problems: Problems) -> dict[str, Problem]:
    """A scenario is named alone if there is one problem, and else as problem/scenario."""
    given, names, instances = _labelled(problems), [], []
    for label, source in given:
        problem = as_problem(source)
        name = label or (source.name if isinstance(source, Problem) else instance_name(source))
        for scenario, instance in _variants(problem).items():
            names.append(one_line(f"{name}/{scenario}" if scenario and len(given) > 1 else scenario or name))
            instances.append(instance)
    return dict(zip(distinct([name or "problem" for name in names]), instances, strict=True))


def _labelled(problems: Any) -> list[tuple[str, ProblemLike]]:
    """Each problem after the name that the user gave it, which is empty unless they come in a dict."""
    given: list[tuple[str, Any]]
    if isinstance(problems, Mapping):
        given = [(str(name), source) for name, source in problems.items()]
    elif isinstance(problems, Iterable) and not isinstance(problems, str) and not _is_table_or_model(problems):
        given = [("", source) for source in problems]
    else:
        given = [("", problems)]
    if not given:
        raise InputError("No problem is given.", _WHAT_IT_TAKES)
    for _, source in given:
        check_is_problem(source)
    return given


def check_is_problem(source: object) -> None:
    """Refuse what is plainly no problem. A method or a file of runs is easily put in the problems' place."""
    if isinstance(source, Problem):
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Something of the type {type(source).__name__} is not a problem.", _WHAT_IT_TAKES)
    name = str(source)
    is_method = name in (*BUILT_IN, "all") or re.fullmatch(r"[\w./\\-]{2,}:[\w.]+", name)
    if name.endswith(".py") or (is_method and not os.path.exists(name)):
        raise InputError(f'"{name}" is Python code or a method, and not a problem.', _WHAT_IT_TAKES)
    if is_file_of_runs(Path(name)):
        fix = "To summarise it, repeat the bench with it as the output (-o), or use rrap.Benchmark.read."
        raise InputError(f'"{name}" is a file of runs, and not a problem.', f"{_WHAT_IT_TAKES} {fix}")


def _is_table_or_model(thing: object) -> bool:
    """A DataFrame and a Pyomo model can be iterated over, but are no list of problems."""
    return hasattr(thing, "columns") or hasattr(thing, "component_map")


def _variants(problem: Problem) -> dict[str, Problem]:
    """The problem under each scenario, or under the name "" if it is one instance.

    What the user replaced wins over the scenarios. Those that then coincide are one, under all their names.
    """
    if "robust" in data_of(problem).tables["settings"]:  # one design serves all its scenarios
        return {"": problem}
    scenarios = scenarios_with(data_of(problem), data_of(problem).changes)
    if not any(limits or settings for limits, settings in data_of(problem).changes):
        return scenarios or {"": problem}
    alike = defaultdict(list)
    for name, scenario in scenarios.items():
        alike[problem_fingerprint(data_of(scenario))].append(name)
    if len(alike) == 1 and len(scenarios) > 1:
        return {"": next(iter(scenarios.values()))}
    return {" = ".join(names): scenarios[names[0]] for names in alike.values()} or {"": problem}


def instance_name(file: str | os.PathLike[str]) -> str:
    return Path(os.path.abspath(file)).stem
