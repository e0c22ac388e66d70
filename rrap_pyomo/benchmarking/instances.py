"""From the problems that the user names to the instances of a bench: each scenario is one."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rrap_pyomo.benchmarking.fingerprint import problem_fingerprint
from rrap_pyomo.benchmarking.rows import one_line
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of, read, scenarios_with
from rrap_pyomo.report.content.tabular import distinct


def instances_of(problems: Any) -> dict[str, Problem]:
    """A scenario is named alone if there is one problem, and else as problem/scenario."""
    if isinstance(problems, Mapping):
        given = [(str(name), source) for name, source in problems.items()]
    else:
        is_several = isinstance(problems, Iterable) and not isinstance(problems, str)
        given = [("", source) for source in (problems if is_several else [problems])]
    if not given:
        raise InputError("No problem is given.", "Give a Problem, a file or an example's name, or a list of them.")
    names, instances = [], []
    for label, source in given:
        problem = source if isinstance(source, Problem) else read(source)
        name = label or (problem.name if source is problem else instance_name(source))
        for scenario, instance in _variants(problem).items():
            names.append(one_line(f"{name}/{scenario}" if scenario and len(given) > 1 else scenario or name))
            instances.append(instance)
    return dict(zip(distinct([name or "problem" for name in names]), instances, strict=True))


def _variants(problem: Problem) -> dict[str, Problem]:
    """What the user replaced wins over the scenarios. Those that then coincide are one, under all their names."""
    if "robust" in data_of(problem).tables["settings"]:  # one design serves all its scenarios
        return {"": problem}
    scenarios = scenarios_with(data_of(problem), data_of(problem).changes)
    if not any(limits or settings for limits, settings in data_of(problem).changes):
        return scenarios or {"": problem}
    alike = defaultdict(list)
    for name, scenario in scenarios.items():
        alike[problem_fingerprint(data_of(scenario).tables)].append(name)
    if len(alike) == 1 and len(scenarios) > 1:
        return {"": next(iter(scenarios.values()))}
    return {" = ".join(names): scenarios[names[0]] for names in alike.values()} or {"": problem}


def instance_name(file: str | os.PathLike[str]) -> str:
    return Path(os.path.abspath(file)).stem
