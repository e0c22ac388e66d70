"""A problem in Pyomo: as a block of a user's model, as a model of its own, or as a file for another solver."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.inputs import Problem, ProblemLike, as_problem, data_of
from rrap_pyomo.models.formulations import TEXTBOOK, check_expressible
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.writing.output import PathLike, atomic_output, check_output

if TYPE_CHECKING:
    import pyomo.environ as pyo

    from rrap_pyomo.exact.textbook import TextbookReading
    from rrap_pyomo.models.reading import ModelReading

MODEL_EXTENSIONS = (".lp", ".mps", ".nl")

_SCALE_GAP, _SCALE_STEPS = 0.3, 3_000  # for the design to which a block is scaled


def block(problem: ProblemLike, formulation: str = "auto", *, approximate: bool = False) -> "pyo.Block":
    """A Pyomo block with the problem's limits, rules and target, and no objective, to put in a model of your own.

    Its members are `units[subsystem, component]`, `used[subsystem, component]`, `usage[resource]`, `limit[resource]`,
    `subsystem_loss[subsystem]`, `loss` and `unreliability`. Give the whole model to `solve`, or to
    `pyo.SolverFactory("rrap")`. Any other solver gives the true optimum or an InputError.

    Parameters
    ----------
    problem : Problem, str or path
        A problem, a file, or the name of a bundled example.
    formulation : str
        `choice`, `piecewise` or `binary`, which are linear; `auto`, which picks the one of these that suits the size;
        or `textbook`, the nonlinear model as papers print it, which also takes reliability ranges.
    approximate : bool
        Let another solver use the block even where it is not exact, as in a nonlinear or a decomposed model.

    Returns
    -------
    pyomo.environ.Block

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.plant = rrap.block("fyffe")
    >>> model.enough = pyo.Constraint(expr=model.plant.unreliability <= 0.15)
    >>> model.cost = pyo.Objective(expr=model.plant.usage["cost"])
    >>> rrap.solve(model).objective_value
    67.0
    """
    import pyomo.environ as pyo

    return _filled(pyo.Block(concrete=True), as_problem(problem), formulation, approximate, with_objective=False)


def build_model(problem: ProblemLike, formulation: str = "auto", *, approximate: bool = False) -> "pyo.ConcreteModel":
    """A Pyomo model with the members of `block`, and the problem's own `objective`.

    Add variables and linear constraints, add to `usage`, fix variables or replace the objective, and `solve` it.

    Parameters
    ----------
    problem : Problem, str or path
        A problem, a file, or the name of a bundled example.
    formulation : str
        `auto`, `choice`, `piecewise`, `binary` or `textbook`, as for `block`.
    approximate : bool
        Let another solver use the model even where it is not exact.

    Returns
    -------
    pyomo.environ.ConcreteModel

    Examples
    --------
    >>> model = rrap.build_model("narasimhalu")
    >>> model.units["1", "1"].fix(2)
    >>> result = rrap.solve(model)
    >>> result.status, result.design.to_vector()[0]
    ('optimal', 2)
    """
    import pyomo.environ as pyo

    problem = as_problem(problem)
    return _filled(pyo.ConcreteModel(problem.name or "rrap"), problem, formulation, approximate, with_objective=True)


def _filled(empty: Any, problem: Problem, formulation: str, approximate: bool, with_objective: bool) -> Any:
    from rrap_pyomo.models.block import BlockOrigin, add_members
    from rrap_pyomo.models.straight import SolverGuard
    from rrap_pyomo.models.textbook import TextbookSource, add_textbook
    from rrap_pyomo.models.whole_scope import whole_scope

    system = data_of(problem).system
    check_expressible(system, formulation)
    if formulation == TEXTBOOK:
        add_textbook(empty, TextbookSource(problem, system, approximate), with_objective)
        return empty
    design = _good_design(system)
    scope = whole_scope(system, formulation, design)
    add_members(empty, BlockOrigin(problem, formulation, scope, design, approximate), with_objective, SolverGuard)
    return empty


def _good_design(system: System) -> Design | None:
    try:
        return solve_exactly(system, Run().aside(steps=_SCALE_STEPS, gap=_SCALE_GAP)).design
    except InputError:  # a model may take what the default method does not, or else gives its own reason
        return None


def design_of(block: "pyo.Block") -> Design:
    """The design in a solved block or model, whoever solved it. It is scored from the problem's data.

    An answer that another solver gave is checked, with no further solve. It raises an InputError if the answer is
    infeasible at the true reliabilities, or if the model was not exact for that solver.

    Parameters
    ----------
    block : pyomo.environ.Block
        What `block` or `build_model` returned, after a solve.

    Returns
    -------
    Design

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> model = rrap.build_model("narasimhalu")
    >>> results = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    >>> rrap.design_of(model).to_vector()
    [3, 4, 5, 4, 3]
    """
    from rrap_pyomo.models.solved import design_in, is_block

    if not is_block(block):
        raise InputError(
            f"design_of needs a block from rrap.block or a model from rrap.build_model, not {_describe(block)}.",
            "Give the block itself, as in rrap.design_of(model.north).",
        )
    design = design_in(block)
    design.check_models_hold()
    return design


def _describe(thing: Any) -> str:
    kind = type(thing).__name__
    return f"the {kind} {thing.name}" if hasattr(thing, "component_objects") else f"a {kind}"


def read_model(model: Any) -> "ModelReading | TextbookReading":
    """What a user's Pyomo model holds: its blocks, their problems, and what was added to them."""
    from pyomo.common.gc_manager import PauseGC

    from rrap_pyomo.exact.textbook import TextbookReading, is_textbook_model
    from rrap_pyomo.models.reading import ModelReading

    if is_textbook_model(model):
        return TextbookReading(model)
    with PauseGC():  # on a large model, looking for cycles would take longer than the reading
        reading = ModelReading(model)
    if not all(isinstance(problem, Problem) for problem in reading.problems):
        raise InputError("A model that is being customized cannot be solved or exported.", "Only add to it.")
    return reading


def export(problem: "ProblemLike | pyo.Block", path: PathLike, formulation: str = "auto") -> None:
    """Write a model as a file that is exact by itself, in any solver at a relative gap of 0.

    Parameters
    ----------
    problem : Problem, str, path or Pyomo model
        A problem, a file, the name of a bundled example, or a model that holds blocks, with what you added to it.
    path : str or path
        The file to write: `.lp` or `.mps` for a linear formulation, and `.nl` for the textbook model.
    formulation : str
        `choice`, `piecewise`, `binary` or `textbook`. One that would not be exact is refused. `auto` is `textbook`
        for an `.nl` file, and `choice` otherwise.

    Examples
    --------
    >>> rrap.export("singh", "singh.lp")
    >>> rrap.export("overspeed", "overspeed.nl")
    """
    extension = Path(path).suffix.lower()
    if extension not in MODEL_EXTENSIONS:
        raise InputError(f'A model cannot be written as "{Path(path).name}".', "End the name in .lp, .mps or .nl.")
    formulation = formulation_for(path, formulation)
    if hasattr(problem, "component_objects"):
        subject: Any = problem
    else:
        subject = build_model(problem, TEXTBOOK) if formulation == TEXTBOOK else as_problem(problem)
    reading = None if isinstance(subject, Problem) else read_model(subject)
    inputs = [each for one in (reading.problems if reading else [subject]) for each in data_of(one).inputs]
    check_output(path, inputs)
    _write(subject, reading, formulation, path, inputs)


def formulation_for(path: PathLike, formulation: str) -> str:
    """The formulation that `export` writes to this file."""
    if formulation != "auto":
        return formulation
    return TEXTBOOK if Path(path).suffix.lower() == ".nl" else "choice"


def _write(
    subject: Any, reading: "ModelReading | TextbookReading | None", formulation: str, path: PathLike, inputs: list[Path]
) -> None:
    from rrap_pyomo.exact.milp.export import standalone
    from rrap_pyomo.exact.textbook import TextbookReading
    from rrap_pyomo.models.export import write_linear_model, write_nonlinear_model
    from rrap_pyomo.models.programme import Programme

    is_nl = Path(path).suffix.lower() == ".nl"
    if isinstance(reading, TextbookReading):
        if not is_nl:
            raise InputError("The textbook model is nonlinear.", "End the name in .nl.", os.fspath(path))
        with atomic_output(path, inputs) as temporary:
            write_nonlinear_model(subject, temporary)
        return
    if is_nl or formulation == TEXTBOOK:
        fix = 'End the name in .lp or .mps, or use the formulation "textbook" throughout.'
        raise InputError("An .nl file is for the textbook model, and this model is linear.", fix, os.fspath(path))
    programme = reading.programme if reading else Programme((data_of(subject).system,))
    assembly, notes = standalone(replace(programme, formulations=(formulation,) * len(programme.systems)))
    with atomic_output(path, inputs) as temporary:
        write_linear_model(assembly.model, subject.name, temporary, notes)
