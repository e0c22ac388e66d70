"""A problem in Pyomo: as a block of a user's model, as a model of its own, or as a file for another solver."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.models.formulations import check_expressible
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.writing.output import PathLike, atomic_output, check_output

_GET_ONE = "Get one from rrap.read(path), rrap.example(name) or rrap.from_tables(...)."
_SCALE_GAP, _SCALE_STEPS = 0.3, 3_000  # for the design to which a block is scaled


def block(problem: Problem, formulation: str = "auto") -> Any:
    """A Pyomo block with the problem's limits, rules and target, and no objective, to put in a model of your own.

    Its members are `units[subsystem, component]`, `used[...]`, `usage[resource]`, `limit[resource]`,
    `subsystem_loss[subsystem]`, `loss` and `unreliability`. Give the whole model to `solve`.
    The formulation is "choice", "piecewise" or "binary"; "auto" picks one that suits the size.
    """
    import pyomo.environ as pyo

    return _filled(pyo.Block(concrete=True), problem, formulation, with_objective=False)


def build_model(problem: Problem, formulation: str = "auto") -> Any:
    """A Pyomo ConcreteModel with the members of `block`, and the problem's own `objective`.

    Add variables and linear constraints, add to `usage`, fix variables or replace the objective, and `solve` it.
    """
    import pyomo.environ as pyo

    return _filled(pyo.ConcreteModel(getattr(problem, "name", "") or "rrap"), problem, formulation, with_objective=True)


def _filled(empty: Any, problem: Problem, formulation: str, with_objective: bool) -> Any:
    from rrap_pyomo.models.block import BlockOrigin, add_members, approximation
    from rrap_pyomo.models.whole_scope import whole_scope

    if not isinstance(problem, Problem):
        raise InputError(f"A Problem is needed, not a {type(problem).__name__}.", _GET_ONE)
    check_expressible(data_of(problem).system, formulation)
    scope = whole_scope(data_of(problem).system, formulation, _good_design(data_of(problem).system))
    add_members(empty, BlockOrigin(problem, formulation, scope), with_objective)
    if reason := approximation(scope):
        warnings.warn(
            f"{reason}, so a solver alone may return a worse design as optimal. Use rrap.solve for a proof.",
            InputWarning,
            stacklevel=3,
        )
    return empty


def _good_design(system: System) -> Design | None:
    try:
        return solve_exactly(system, Run().aside(steps=_SCALE_STEPS, gap=_SCALE_GAP)).design
    except InputError:  # a model may take what the default method does not, or else gives its own reason
        return None


def design_of(block: Any) -> Design:
    """The design in a solved block or built model, whoever solved it. It is scored from the problem's data."""
    from rrap_pyomo.models.reading import built_of
    from rrap_pyomo.models.solved import design_in

    if not hasattr(block, "component_objects") or built_of(block) is None:
        raise InputError(
            f"design_of needs a block from rrap.block or a model from rrap.build_model, not {_describe(block)}.",
            "Give the block itself, as in rrap.design_of(model.north).",
        )
    return design_in(block)


def _describe(thing: Any) -> str:
    kind = type(thing).__name__
    return f"the {kind} {thing.name}" if hasattr(thing, "component_objects") else f"a {kind}"


def read_model(model: Any) -> Any:
    """A model as `models.reading` reads it."""
    if not hasattr(model, "component_objects"):
        raise InputError(f"A Problem or a Pyomo model is needed, not a {type(model).__name__}.", _GET_ONE)
    from pyomo.common.gc_manager import PauseGC

    from rrap_pyomo.models.reading import ModelReading

    with PauseGC():  # on a large model, looking for cycles would take longer than the reading
        reading = ModelReading(model)
    if not all(isinstance(problem, Problem) for problem in reading.problems):
        raise InputError("A model that is being customized cannot be solved or exported.", "Only add to it.")
    return reading


def export(problem: Any, path: PathLike, formulation: str = "choice") -> None:
    """Write a Problem, or a Pyomo model that holds blocks, as an .lp or .mps file.

    The file is exact by itself, in any solver at a gap of 0. The formulation is "choice" unless another
    is named; one that would not be exact is refused.
    """
    from rrap_pyomo.exact.milp.export import standalone
    from rrap_pyomo.models.export import COMMENT_MARKS, write_model
    from rrap_pyomo.models.programme import Programme

    if isinstance(problem, Problem):
        problems, programme = [problem], Programme((data_of(problem).system,))
    else:
        reading = read_model(problem)
        problems, programme = reading.problems, reading.programme
    if Path(path).suffix.lower() not in COMMENT_MARKS:
        raise InputError(f'A model cannot be written as "{Path(path).name}".', "End the name in .lp or .mps.")
    inputs = tuple(each for one in problems for each in data_of(one).inputs)
    check_output(path, inputs)
    formulations = ("choice" if formulation == "auto" else formulation,) * len(problems)
    assembly, notes = standalone(replace(programme, formulations=formulations))
    with atomic_output(path, inputs) as temporary:
        write_model(assembly.model, problem.name, temporary, notes)
