"""One point at a time in plain Python, for the problems of most papers: a stage holds n parallel units of one part.

Most optimisation libraries ask for one point at a time. The batch scorer then spends its time on starting some
hundred numpy operations, each on a handful of numbers. Whatever is out of the ordinary is still left to it.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rrap_pyomo.heuristics.black_box.chances import SMALL_UNRELIABILITY
from rrap_pyomo.heuristics.black_box.encodings import CountVariables
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.heuristics.black_box.variables import BoxVariables
from rrap_pyomo.heuristics.black_box.violations import LARGEST_COUNTED_LOSS, WORST_VIOLATION, LimitCheck, TargetCheck
from rrap_pyomo.problem.expressions.formula import fold
from rrap_pyomo.problem.scoring import formula_values
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import whole_diagram
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import chance_of, complement, loss_of
from rrap_pyomo.reliability.kinds.active import LOG_OF_ZERO
from rrap_pyomo.tolerances import NEGLIGIBLE

_MOST_IN_SERIES = 100  # subsystems; with more, numpy is as quick
_MOST_IN_A_NETWORK = 12

FunctionOfR = Callable[[float], float]


def scores_one_point(variables: BoxVariables) -> bool:
    """Whether `OnePointScorer` takes this box."""
    system = variables.columns.system
    if not isinstance(variables.units, CountVariables) or variables.decisions.names:
        return False
    if system.is_coupled or system.use_follows_decisions or not system.has_one_condition or system.measure == "pfd":
        return False
    if any(resource.failure_cost for resource in system.resources):
        return False
    if len(system.subsystems) > (_MOST_IN_SERIES if system.structure is None else _MOST_IN_A_NETWORK):
        return False
    return all(
        len(each.parts) == 1 and each.is_parallel and each.fewest_units <= most
        for each, most in zip(system.subsystems, variables.upper.tolist(), strict=False)
    )


class _FilledStage(NamedTuple):
    """A subsystem with a given number of units."""

    chances: tuple[float, float, float]  # Q, R and loss, unless the unit reliability r is a variable
    usage: list[float]  # of each resource; 0 where it depends on that variable
    usage_by_r: list[tuple[int, FunctionOfR]]  # the position of each resource that does, and its use


class OnePointScorer:
    def __init__(self, variables: BoxVariables) -> None:
        self._system = system = variables.columns.system
        self._lower, self._upper = variables.lower.tolist(), variables.upper.tolist()
        self._stages: list[dict[int, _FilledStage]] = [{} for _ in system.subsystems]  # by the number of units
        real_variables = np.flatnonzero(~variables.integer).tolist()
        self._reliability_at = dict(zip(variables.columns.ranged, real_variables, strict=True))
        self._network = None if system.structure is None else _SmallNetwork(system.structure)
        limits, targets = LimitCheck(system), TargetCheck(system)
        self._limits = np.hstack([limits.ceilings, limits.scales, limits.noise]).tolist()
        self._most_loss, self._loss_noise = system.most_loss, targets.noise

    def score(self, point: list[float]) -> Scores | None:
        """None for a point that is outside the bounds, has an undefined use or lies within rounding of a boundary."""
        try:
            found = self._of_subsystems(point)
        except (ArithmeticError, ValueError):  # as the math module raises where numpy gives inf or nan
            return None
        if found is None:
            return None
        chances, usage = found
        if self._network is None:
            loss = sum([own_loss for _, _, own_loss in chances])
            q, r = chance_of(loss)
        else:
            q, r = self._network.chances(chances)
            loss = loss_of(q, r)
        violation = self._violation(usage, loss)
        if violation is None:
            return None
        objective = loss if self._system.minimised is None else usage[self._system.minimised]
        figures = np.array([r, q, loss, objective, violation, *usage], dtype=float)
        return Scores(figures[0:1], figures[1:2], figures[2:3], figures[3:4], figures[4:5], figures[None, 5:])

    def _of_subsystems(self, point: list[float]) -> tuple[list[tuple[float, float, float]], list[float]] | None:
        """(Q, R, loss) of each subsystem, and the total use of each resource."""
        chances, constant_uses, varying_uses = [], [], [0.0] * len(self._limits)
        for i, stages in enumerate(self._stages):
            units = round(point[i])
            stage = stages.get(units)
            if stage is None:
                if not self._lower[i] <= units <= self._upper[i]:
                    return None
                stage = stages[units] = self._filled(i, units)
            constant_uses.append(stage.usage)
            k = self._reliability_at.get(i)
            if k is None:
                chances.append(stage.chances)
                continue
            r = point[k]
            if not self._lower[k] <= r <= self._upper[k]:
                return None
            chances.append(_in_parallel(1 - r if 1 - r >= SMALL_UNRELIABILITY else complement(r), r, units))
            for j, use in stage.usage_by_r:
                varying_uses[j] += use(r)
        return chances, list(map(sum, zip(varying_uses, *constant_uses, strict=True)))

    def _filled(self, i: int, units: int) -> _FilledStage:
        """Work out all that does not depend on a variable r, once for each number of units."""
        system, subsystem = self._system, self._system.subsystems[i]
        (part,) = subsystem.parts
        usage, usage_by_r = [units * amount for amount in part.amounts], []
        for j, resource in enumerate(system.resources):
            if not (resource.formula and units):
                continue
            given = formula_values(system, subsystem, part, resource.formula, np.array(units), np.zeros((1, 0)), None)
            values: dict[str, Any] = {name: float(value) for name, value in given.items()}
            if subsystem.is_continuous:
                values["r"] = float  # as a function of r, that is r itself
            use = fold(resource.formula.tree, values, _ON_FUNCTIONS_OF_R)
            if callable(use):
                usage_by_r.append((j, use))
            else:
                usage[j] = use
        return _FilledStage(_in_parallel(part.unreliability, part.reliability, units), usage, usage_by_r)

    def _violation(self, usage: list[float], loss: float) -> float | None:
        """The terms of `LimitCheck` and `TargetCheck`. Within its bounds, such a point can break nothing else."""
        violation = 0.0
        for amount, (ceiling, scale, noise) in zip(usage, self._limits, strict=True):
            excess = (amount - ceiling) / scale
            if abs(excess) < noise or not 0 <= amount < math.inf:
                return None
            if excess > 0:
                violation += excess
        most = self._most_loss
        if abs(loss - most) < most * self._loss_noise:
            return None
        if loss > most:
            shortfall = math.log(min(loss, LARGEST_COUNTED_LOSS) + NEGLIGIBLE) - math.log(most + NEGLIGIBLE)
            if shortfall <= 0:
                return None
            violation += shortfall
        return min(violation, WORST_VIOLATION)


class _SmallNetwork:
    """A structure's decision diagram as plain lists."""

    def __init__(self, structure: Structure) -> None:
        diagram = whole_diagram(modules_of(structure))
        self._root = diagram.root
        levels = zip(diagram.order, diagram.if_failed, diagram.if_working, strict=True)
        self._levels_upwards = [(i, np.column_stack([failed, working]).tolist()) for i, failed, working in levels][::-1]

    def chances(self, of_subsystems: list[tuple[float, float, float]]) -> tuple[float, float]:
        """The system's (Q, R)."""
        failing, working = [1.0, 0.0], [0.0, 1.0]  # from each node of a level
        for i, branches in self._levels_upwards:
            q, r, _ = of_subsystems[i]
            failing = [q * failing[if_failed] + r * failing[if_working] for if_failed, if_working in branches]
            working = [q * working[if_failed] + r * working[if_working] for if_failed, if_working in branches]
        return min(failing[self._root], 1.0), min(working[self._root], 1.0)


def _in_parallel(q: float, r: float, units: int) -> tuple[float, float, float]:
    """(Q, R, loss) of this many parallel units: Q = q^n."""
    log_q = units * max(-loss_of(r, q), LOG_OF_ZERO)
    failing, working = math.exp(log_q), 0.0 - math.expm1(log_q)
    return failing, working, loss_of(failing, working)


def _applied(operation: Callable[..., float], *operands: Any) -> float | FunctionOfR:
    """The result of an operation. If an operand is a function of r, so is the result."""
    if not any(map(callable, operands)):
        return operation(*operands)
    if len(operands) == 1:
        return partial(_of_one, operation, *operands)
    if not callable(operands[0]):
        return partial(_of_one, partial(operation, operands[0]), operands[1])
    if not callable(operands[1]):
        return partial(_with_constant, operation, *operands)
    return partial(_of_two, operation, *operands)


# These are partly applied, and not closures, so that a box can be pickled.


def _of_one(operation: FunctionOfR, operand: FunctionOfR, r: float) -> float:
    return operation(operand(r))


def _with_constant(operation: Callable[[float, float], float], left: FunctionOfR, right: float, r: float) -> float:
    return operation(left(r), right)


def _of_two(operation: Callable[[float, float], float], left: FunctionOfR, right: FunctionOfR, r: float) -> float:
    return operation(left(r), right(r))


_ON_FLOATS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "neg": operator.neg,
    "ln": math.log,
    "min": min,
    "max": max,
    **{name: getattr(math, name) for name in ("exp", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan")},
}
_ON_FUNCTIONS_OF_R = {name: partial(_applied, operation) for name, operation in _ON_FLOATS.items()}
