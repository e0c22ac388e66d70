"""A model that goes straight to a solver, and not through `rrap.solve`, must give the true optimum or an error.

A block may leave out designs, and may state a loss or an unreliability only approximately. Whether that matters depends
on the model around it, which is known only when a solver reads it. So each block has a `SolverGuard`, which looks at
the model at that moment. What only the answer can show is checked when the design is read.
"""

import inspect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.constraint import ScalarConstraint

from rrap_pyomo.errors import Fault, raise_faults
from rrap_pyomo.models.block import Built, state_of
from rrap_pyomo.models.reading import built_of, present_system
from rrap_pyomo.models.whole_scope import holds_every_design, is_approximate
from rrap_pyomo.models.written_model import Form, WrittenModel
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.relations import RISKS, Quantity, target_relations
from rrap_pyomo.problem.system import System

USE_RRAP = 'Solve it with pyo.SolverFactory("rrap") or rrap.solve, which are exact.'
OR_ACCEPT = "To accept a solver's own answer, build the block with approximate=True."

# A solver stops at an absolute gap of about 1e-6. Under this objective, that is more than its usual relative gap.
_SMALLEST_OBJECTIVE = 1e-2
_SOLVER_NOISE = 1e-9  # an objective of the user's own variables that is this small stands for 0
_UNDERSTATED = 1e-5  # relative, and far above a solver's tolerance on an objective that is not too small
_SOLVER_PACKAGES = (
    "pyomo.opt.",
    "pyomo.solvers.",
    "pyomo.repn.plugins.",
    "pyomo.contrib.solver.",
    "pyomo.contrib.appsi.",
)


class SolverGuard(ScalarConstraint):
    """A constraint that always holds, and raises an InputError if a solver reads it from a model that is not exact.

    Pyomo has no hook that runs before a solve. But every solver and file writer reads each constraint by one of these
    two members. Other readers, such as `pprint` or a user's loop over the constraints, are not stopped.
    """

    @property
    def expr(self) -> Any:
        self._check_if_read_by_solver()
        return super().expr

    def to_bounded_expression(self, evaluate_bounds: bool = False) -> Any:
        self._check_if_read_by_solver()
        return super().to_bounded_expression(evaluate_bounds)

    def _check_if_read_by_solver(self) -> None:
        block = self.parent_block()
        built = None if block is None else built_of(block)
        if built is None or not _is_called_by_solver():
            return
        if not built.source.approximate:
            raise_faults(_obstacles(block, WrittenModel(block)))
        built.holds_exact_answer = False


def _is_called_by_solver() -> bool:
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith(_SOLVER_PACKAGES):
            return True
        frame = frame.f_back
    return False


def _fault(block: Any, cause: str, remedy: str = "") -> Fault:
    place = "" if block.parent_block() is None else block.name
    return Fault(cause, " ".join(filter(None, (USE_RRAP, remedy, OR_ACCEPT))), place)


# Before a solve


def _obstacles(block: Any, model: WrittenModel) -> Iterator[Fault]:
    """The reasons why a solver alone could miss the optimum of the model, as far as this block is concerned."""
    system = present_system(block)
    yield from _approximations_in_use(block, system, model)
    yield from _designs_left_out(block, system, model)
    for objective, form in model.objectives:
        sizes = [abs(weight) * model.loss_size(variable) for weight, variable in form.terms]
        if form.nonlinear is None and model.quantities(form, block) and 0 < sum(sizes) < _SMALLEST_OBJECTIVE:
            yield _too_small(block, objective, sum(sizes))


def _approximations_in_use(block: Any, system: System, model: WrittenModel) -> Iterator[Fault]:
    scope = block._rrap.source.scope
    users = [(f"The objective {each.name}", model.quantities(form, block)) for each, form in model.objectives]
    users += [(f"The constraint {each.name}", model.quantities(form, block)) for each, form in model.rows]
    users += [("The target", list(target.terms)) for target in target_relations(system).values()]
    user = next((name for name, quantities in users if any(is_approximate(scope, each) for each in quantities)), None)
    if user is None:
        return
    if scope.mixed:
        cause = f'{user} depends on the loss of subsystem "{next(iter(scope.mixed))}", whose mixes are not listed. '
        remedy = 'Or build it with the formulation "choice".' if block._rrap.source.formulation != "choice" else ""
        yield _fault(block, cause + "The block has only tangents under that loss.", remedy)
    elif system.structure is not None:
        yield _fault(block, f"{user} depends on a network's unreliability, which is too small for a solver to resolve.")
    else:
        cause = f"{user} depends on the unreliability, and the block has only chords that lie up to 3% under it."
        has_loss = block.component("loss") is not None
        yield _fault(block, cause, "Or use loss, which is -ln(1 - unreliability) exactly." if has_loss else "")


@dataclass(frozen=True)
class _Reach:
    """The block leaves out the designs in which a quantity is above `most`."""

    quantity: Quantity
    most: float


def _designs_left_out(block: Any, system: System, model: WrittenModel) -> Iterator[Fault]:
    scope = block._rrap.source.scope
    built_for = scope.system
    if scope.most_failure < system.chances_at(system.most_loss)[0] and not _is_far_enough(
        block, system, model, _Reach(Quantity("failure", 0), scope.most_failure)
    ):
        cause = f"The block holds only designs whose unreliability is up to {scope.most_failure:.3g}"
        yield _fault(block, f"{cause}, and the model as it stands may need another.")

    rebated = {j: math.inf for j in range(len(system.resources)) if _may_be_rebated(block, j, model)}
    system = system.with_limits(rebated)
    pairs = zip(system.resources, built_for.resources, strict=True)
    raised = [now.name for now, before in pairs if now.limit > before.limit]
    if raised or system.rules != built_for.rules or system.requirements != built_for.requirements:
        if not holds_every_design(scope, system):
            change = f"the limit on {raised[0]} was raised or eased" if raised else "a rule or a target was dropped"
            cause = f"The block holds only the designs that its problem allowed, and {change} after it was built."
            yield _fault(block, cause, "Or build the block from the looser problem, and tighten it afterwards.")
    elif scope.most_amount < math.inf:
        reach = _Reach(Quantity("use", system.minimised_position), scope.most_amount)
        if not _is_far_enough(block, system, model, reach) and not holds_every_design(scope, system):
            cause = f"The block holds only designs with {system.objective_name} up to {scope.most_amount:.6g}"
            remedy = "Or give the problem a max_units of 16 or less."
            yield _fault(block, f"{cause}, and the model as it stands may need a dearer one.", remedy)


def _may_be_rebated(block: Any, resource: int, model: WrittenModel) -> bool:
    """Whether a term that was added to the usage of a resource can let the units use more than its limit."""
    usage = list(block.usage.values())[resource]
    return model.weight_above(model.form_of(usage.expr), block, Quantity("use", resource)) < 1


def _is_far_enough(block: Any, system: System, model: WrittenModel, reach: _Reach) -> bool:
    """Whether the design to which the block was scaled is still feasible, and beats every design out of reach."""
    built: Built = block._rrap
    if built.source.design is None or len(model.objectives) != 1:
        return False
    design = Design(system, built.source.design.choices)
    values = model.values_at(block, design)
    if not design.feasible or not _within_changed_bounds(built, values):
        return False
    if not all(model.holds(row, form, values) for row, form in model.rows if model.quantities(form, block)):
        return False
    objective, form = model.objectives[0]
    minimised = form.times(float(objective.sense))
    value = minimised.value(values)
    return value is not None and value <= model.weight_above(minimised, block, reach.quantity) * reach.most


def _within_changed_bounds(built: Built, values: dict[int, float]) -> bool:
    """Whether these values of `units` and `used` are allowed where the user has fixed them or changed their bounds."""
    for variable, as_built in built.variables:
        if state_of(variable) == as_built:
            continue
        value = values.get(id(variable))
        if value is None or (variable.fixed and value != variable.value):
            return False
        if (variable.has_lb() and value < variable.lb) or (variable.has_ub() and value > variable.ub):
            return False
    return True


def _too_small(block: Any, objective: Any, size: float) -> Fault:
    factor = 10.0 ** min(3 - math.floor(math.log10(size)), 300)
    cause = f"The objective {objective.name} is about {size:.2g}, which is so small that a solver's tolerances hide "
    return _fault(block, cause + "better designs.", f"Or multiply the objective by {factor:g}.")


# After a solve


def check_answer(block: Any, designs: dict[Any, Design]) -> None:
    """Raise an InputError if the answer that a solver has left in the block is not to be trusted.

    `designs` has the design of each block of the model that holds one. An answer that is merely short of the optimum,
    as at a time limit, passes.
    """
    model = WrittenModel(block)
    raise_faults(_obstacles(block, model))
    values = model.solvers_values()
    for each, design in designs.items():
        values |= model.values_at(each, design)
    # The limits are among the rows, with whatever the user has added to the usage.
    broken = [str(violation) for violation in designs[block].violations if violation.kind != "limit"]
    broken += [
        f"the constraint {row.name} is broken"
        for row, form in model.rows
        if model.quantities(form, block) and model.is_broken(row, form, values)
    ]
    if broken:
        raise_faults([_fault(block, f"The solver's answer is infeasible at the design's true values: {broken[0]}.")])
    for objective, form in model.objectives:
        raise_faults(_doubts_on_objective(block, model, objective, form, values))


def _doubts_on_objective(
    block: Any, model: WrittenModel, objective: Any, form: Form, values: dict[int, float]
) -> Iterator[Fault]:
    true, size = form.value(values), form.size(values)
    if true is None or not math.isfinite(true):
        return
    quantities = model.quantities(form, block)
    is_scaled_amount = objective.parent_block() is block and all(each.kind not in RISKS for each in quantities)
    stands_for_zero = size <= (0.0 if quantities else _SOLVER_NOISE)
    if size < _SMALLEST_OBJECTIVE and not stands_for_zero and not (is_scaled_amount and model.is_as_built(objective)):
        yield _too_small(block, objective, size)
        return
    modelled = pyo.value(objective, exception=False)
    if modelled is not None and float(objective.sense) * (true - modelled) > _UNDERSTATED * max(size, 1e-2):
        cause = f"The solver took the objective {objective.name} for {modelled:.8g}, but at its design it is {true:.8g}"
        yield _fault(block, f"{cause}, so another design may be better.")
