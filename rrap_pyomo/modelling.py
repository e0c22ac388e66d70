"""A problem as a Pyomo model: to add constraints to, or to write for another solver."""

from pathlib import Path
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem
from rrap_pyomo.tables.output import PathLike, atomic_output, check_output

_GET_ONE = "Get one from rrap.read(path), rrap.example(name) or rrap.from_tables(...)."


def build_model(problem: Problem, formulation: str = "auto") -> Any:
    """A Pyomo ConcreteModel with `units[subsystem, component]`, `used[...]`, `usage[resource]` and `loss`.

    Add variables and linear constraints, add to `usage`, or fix variables, and pass the model to `solve`.
    The formulation is "choice", "piecewise" or "binary"; "auto" picks one that suits the size.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"A Problem is needed, not a {type(problem).__name__}.", _GET_ONE)
    from rrap_pyomo.models.editable import build_editable

    return build_editable(problem._system, formulation, problem).model


def problem_of(model: Any) -> Problem:
    """The problem that a model was built from."""
    if not hasattr(model, "component_objects"):
        raise InputError(f"A Problem or a model from build_model is needed, not a {type(model).__name__}.", _GET_ONE)
    from rrap_pyomo.models.editable import editable_of

    problem = editable_of(model).source.problem
    if not isinstance(problem, Problem):
        raise InputError("A model that is being customized cannot be solved or exported.", "Only add to it.")
    return problem


def export(problem: Any, path: PathLike, formulation: str = "choice") -> None:
    """Write a Problem, or a model from `build_model` with its additions, as an .lp or .mps file.

    The file is exact by itself, in any solver at a gap of 0. The formulation is "choice" unless another
    is named; one that would not be exact is refused.
    """
    from rrap_pyomo.exact.milp.export import standalone
    from rrap_pyomo.models.editable import editable_of
    from rrap_pyomo.models.export import COMMENT_MARKS, write_model
    from rrap_pyomo.problem.relations import Additions

    additions = Additions()
    if not isinstance(problem, Problem):
        model, problem = problem, problem_of(problem)
        additions, _ = editable_of(model).additions()
    if Path(path).suffix.lower() not in COMMENT_MARKS:
        raise InputError(f'A model cannot be written as "{Path(path).name}".', "End the name in .lp or .mps.")
    check_output(path, problem._inputs)
    assembly, notes = standalone(problem._system, "choice" if formulation == "auto" else formulation, additions)
    with atomic_output(path, problem._inputs) as temporary:
        write_model(assembly.model, temporary, notes)
