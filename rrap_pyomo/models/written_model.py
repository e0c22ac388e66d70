"""The rows and objectives that a user has written around some blocks, linear or not, to be evaluated at true values."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import ExpressionReplacementVisitor, identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.reading import built_of, variable_quantities
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.relations import RISKS, Quantity
from rrap_pyomo.tolerances import TOLERANCE

_SOLVER_TOLERANCE = 1e-6  # relative: on a row with a real variable, whose value only the solver knows

Values = dict[int, float]  # by the id of a variable


@dataclass(frozen=True)
class Form:
    """An expression as a constant, linear terms, and a nonlinear rest if there is one."""

    constant: float
    terms: list[tuple[float, Any]]  # (coefficient, variable)
    nonlinear: Any = None

    @property
    def variables(self) -> list[Any]:
        in_rest = [] if self.nonlinear is None else identify_variables(self.nonlinear, include_fixed=False)
        return [*(variable for _, variable in self.terms), *in_rest]

    def times(self, factor: float) -> "Form":
        terms = [(factor * coefficient, variable) for coefficient, variable in self.terms]
        return Form(factor * self.constant, terms, None if self.nonlinear is None else factor * self.nonlinear)

    def value(self, values: Values) -> float | None:
        """None if a variable has no value."""
        if any(id(variable) not in values for variable in self.variables):
            return None
        return self.constant + sum(self._parts(values))

    def size(self, values: Values) -> float:
        """The sum of the magnitudes of all but the constant, or 0 if a variable has no value."""
        return 0.0 if self.value(values) is None else sum(map(abs, self._parts(values)))

    def _parts(self, values: Values) -> list[float]:
        parts = [coefficient * values[id(variable)] for coefficient, variable in self.terms]
        if self.nonlinear is not None:
            parts.append(pyo.value(replace_expressions(self.nonlinear, values)))
        return parts


class WrittenModel:
    """The model that holds a block, without the rows of the formulations.

    `rows` pairs each of the user's constraints, and each limit, with its `Form`. `objectives` does so for the active
    objectives, apart from those that other blocks came with. In a form, a variable stands in for each named expression
    of a block, such as `loss`, so that it can be given its true value.
    """

    def __init__(self, block: Any) -> None:
        top = block.model()
        self._members: dict[int, tuple[Any, Quantity]] = {}  # by the id of a variable: its block, and its meaning
        self._stand_ins: dict[int, Any] = {}  # by the id of a named expression
        self._as_built: set[int] = set()  # the ids of the blocks' own rows and objectives, where unchanged
        self._spare = pyo.ConcreteModel()
        self.blocks = [each for each in top.block_data_objects() if built_of(each)]
        for each in self.blocks:
            self._learn(each)
        self._replacer = ExpressionReplacementVisitor(self._stand_ins, remove_named_expressions=True)
        self.rows = [
            (row, self.form_of(row.body))
            for row in top.component_data_objects(pyo.Constraint, active=True)
            if not self.is_as_built(row) and (row.has_lb() or row.has_ub())
        ]
        self.objectives = [
            (objective, self.form_of(objective.expr))
            for objective in top.component_data_objects(pyo.Objective, active=True)
            if objective.parent_block() is block or not self.is_as_built(objective)
        ]

    def _learn(self, block: Any) -> None:
        built = block._rrap
        stand_ins = pyo.Var(range(len(built.meanings)), domain=pyo.NonNegativeReals)
        self._spare.add_component(f"block_{id(block)}", stand_ins)
        for meaning, stand_in in zip(built.meanings, stand_ins.values(), strict=True):
            self._stand_ins[id(meaning.expression)] = stand_in
            self._members[id(stand_in)] = block, meaning.quantity
        for variable, quantity in variable_quantities(built):
            self._members[id(variable)] = block, quantity
        for name, bodies in built.bodies.items():
            if name in ("objective", "rule", "target"):  # a user may have rewritten these
                self._as_built.update(id(member) for member, body in bodies if member.expr is body)
            elif name != "resource_limit":
                self._as_built.update(id(member) for member, _ in bodies)

    def is_as_built(self, member: Any) -> bool:
        return id(member) in self._as_built

    def form_of(self, expression: Any) -> Form:
        found = generate_standard_repn(self._replacer.walk_expression(expression), quadratic=False)
        terms = list(zip(map(float, found.linear_coefs), found.linear_vars, strict=True))
        return Form(float(found.constant), terms, found.nonlinear_expr)

    def quantities(self, form: Form, block: Any) -> list[Quantity]:
        """The quantities of this block that the form depends on."""
        members = (self._members.get(id(variable)) for variable in form.variables)
        return [quantity for owner, quantity in filter(None, members) if owner is block]

    def loss_size(self, variable: Any) -> float:
        """For a loss or an unreliability, the size to which its block is scaled. For any other variable, inf."""
        owner, quantity = self._members.get(id(variable), (None, None))
        if owner is None or quantity is None or quantity.kind not in RISKS:
            return math.inf
        return owner._rrap.source.scope.loss_size or 0.0

    def weight_above(self, form: Form, block: Any, quantity: Quantity) -> float:
        """A weight w for which the form is sure to be at least w times the block's quantity, or else -inf."""
        weight, least_of_rest = 0.0, form.constant
        for coefficient, variable in form.terms:
            owner, meaning = self._members.get(id(variable), (None, None))
            if owner is block and meaning == quantity:
                weight += coefficient
                continue
            bound = variable.lb if coefficient > 0 else variable.ub
            least_of_rest += -math.inf if bound is None else coefficient * bound
        return weight if form.nonlinear is None and least_of_rest >= 0 else -math.inf

    def values_at(self, block: Any, design: Design) -> Values:
        """The true value of each member of the block, if it holds this design."""
        truth = Solution(Programme((design.system,)), [design.choices])
        return {key: truth.value(quantity) for key, (owner, quantity) in self._members.items() if owner is block}

    def solvers_values(self) -> Values:
        """The values that the user's own variables hold, with the integers rounded."""
        variables = (variable for _, form in (*self.rows, *self.objectives) for variable in form.variables)
        return {
            id(variable): round(variable.value) if variable.is_integer() else variable.value
            for variable in variables
            if variable.value is not None and id(variable) not in self._members
        }

    def is_broken(self, row: Any, form: Form, values: Values) -> bool:
        return form.value(values) is not None and not self.holds(row, form, values)

    def holds(self, row: Any, form: Form, values: Values) -> bool:
        """Whether each variable of the row has a value here, and the row holds at those."""
        value = form.value(values)
        if value is None:
            return False
        has_real = any(id(each) not in self._members and not each.is_integer() for each in form.variables)
        size = form.size(values)
        allowed = (_SOLVER_TOLERANCE if has_real else TOLERANCE) * size if math.isfinite(size) else 0.0
        return (not row.has_lb() or value >= row.lb - allowed) and (not row.has_ub() or value <= row.ub + allowed)
