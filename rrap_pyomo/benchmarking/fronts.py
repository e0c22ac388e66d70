"""From the objectives that the user names to each instance's exact front."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from rrap_pyomo.analysis.pareto.driver import find_front
from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.benchmarking.rows import Optimum
from rrap_pyomo.benchmarking.yardstick import Objectives, Yardstick
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.text.progress import ProgressDisplay
from rrap_pyomo.solve import interruptible_run
from rrap_pyomo.studies.frontier import position_of, with_resources

_RELIABILITY = ("reliability", "unreliability")
_EXAMPLE = "Name reliability and one or two resources, such as reliability,cost."


class ExactFront(NamedTuple):
    system: System  # without its target
    designs: Sequence[Design]
    yardstick: Yardstick
    remarks: Sequence[str]  # such as that the target is set aside

    @property
    def optimum(self) -> Optimum:
        """The most reliable end of the front."""
        return Optimum(min((design.loss for design in self.designs), default=math.inf), True)


def objective_names(objectives: Any) -> list[str]:
    listed = objectives.split(",") if isinstance(objectives, str) else objectives
    names = list(listed) if isinstance(listed, Iterable) else [listed]
    if not all(isinstance(name, str) and name.strip() for name in names) or not 2 <= len(names) <= 3:
        raise InputError(f"The objectives are {objectives!r:.80}, but a front has two or three.", _EXAMPLE)
    return [name.strip() for name in names]


def with_objectives(problem: Problem, names: list[str]) -> tuple[Problem, Objectives]:
    """The problem with each named column as a resource, and where the objectives are in it."""
    measure = data_of(problem).system.measure
    words = {*_RELIABILITY, measure, f"un{measure}"}
    resources = [name for name in names if name.casefold() not in words]
    if len(resources) != len(names) - 1:
        raise InputError(f"Exactly one of the objectives {', '.join(names)} must be the {measure}.", _EXAMPLE)
    problem = with_resources(problem, resources)
    known = [resource.name for resource in data_of(problem).system.resources]
    positions = [position_of(problem, name) if name in resources else None for name in names]
    if len(set(positions)) < len(positions):
        raise InputError(f"The objectives {', '.join(names)} name one resource twice.", _EXAMPLE)
    return problem, Objectives(tuple(measure if j is None else known[j] for j in positions), tuple(positions))


def exact_fronts(
    instances: Mapping[str, tuple[Problem, Objectives]], time_limit: float, display: ProgressDisplay
) -> dict[str, ExactFront]:
    """Each instance's whole, proven front. Any other is refused. As in `frontier`, a target is set aside."""
    for name, (problem, _) in instances.items():
        if data_of(problem).system.is_continuous:
            cause = f'In "{name}" unit reliabilities are decisions, so its exact front has no last point.'
            raise InputError(cause, "List each subsystem's reliabilities as parts, or leave out the objectives.")
    fronts: dict[str, ExactFront] = {}
    for name, (problem, objectives) in instances.items():
        display.say(f"Finding front {len(fronts) + 1:,} of {len(instances):,}")
        with interruptible_run(time_limit) as run:
            front = find_front(data_of(problem).system, objectives.traded, Resolver(run))
        if run.interrupted.is_set():
            raise KeyboardInterrupt
        if not front.complete:
            cause = f'The exact front of "{name}" was not found'
            if run.expired():
                fix = "Raise proof_time_limit, tighten the limits, or name fewer objectives."
                raise InputError(f"{cause} within {time_limit:g} s.", fix)
            raise InputError(f"{cause}.", "Tighten the limits, or name fewer objectives.")
        for design in front.designs:
            design.check_models_hold()
        fronts[name] = ExactFront(front.system, front.designs, Yardstick(objectives, front.designs), front.remarks)
    return fronts
