"""Linear expressions, and rows whose numbers stay in the range where HiGHS is accurate."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, NonNegativeIntegers, Var
from pyomo.core.expr import LinearExpression

from rrap_pyomo.tolerances import TOLERANCE

SMALLEST = 1e-8  # HiGHS takes an entry under 1e-9 for 0
LARGEST = 1e9
_BASE, _DIGITS = 1000, 5
ROW_SIZE = 1e3  # a scaled right-hand side is 1 to 10 times this, so HiGHS's 1e-7 covers a relative 1e-12


class Linear(NamedTuple):
    coefficients: Sequence[float] = ()
    variables: Sequence[Any] = ()
    constant: float = 0.0

    @classmethod
    def of(cls, coefficients: ArrayLike, variables: Sequence[Any]) -> "Linear":
        values = np.asarray(coefficients, dtype=float)
        present = np.flatnonzero(values)
        return cls(values[present].tolist(), [variables[k] for k in present.tolist()])

    @classmethod
    def sum_of(cls, variables: Sequence[Any]) -> "Linear":
        return cls([1.0] * len(variables), variables)

    def expression(self) -> Any:
        return LinearExpression(
            constant=self.constant, linear_coefs=list(self.coefficients), linear_vars=list(self.variables)
        )


def weighted(terms: Iterable[tuple[float, Linear]]) -> Linear:
    coefficients: list[float] = []
    variables: list[Any] = []
    constant = 0.0
    for weight, linear in terms:
        coefficients += linear.coefficients if weight == 1 else [weight * value for value in linear.coefficients]
        variables += linear.variables
        constant += weight * linear.constant
    return Linear(coefficients, variables, constant)


def minus(left: Linear, right: Linear) -> Linear:
    return weighted([(1, left), (-1, right)])


def power_of_ten(size: float) -> float:
    """The greatest one that is not above `size`. Dividing by it keeps typed digits, and whole prices whole."""
    return 10.0 ** max(-300, math.floor(math.log10(size))) if 0 < size < math.inf else 1.0


def span_of(variable: Any) -> tuple[float, float]:
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _without_tiny(linear: Linear, lower: float, upper: float) -> tuple[Linear, float, float]:
    """Drop what HiGHS would, but widen the row by all that it could add."""
    coefficients, variables = [], []
    for value, variable in zip(linear.coefficients, linear.variables, strict=True):
        if abs(value) >= SMALLEST:
            coefficients.append(value)
            variables.append(variable)
        elif value:
            ends = [value * end for end in span_of(variable)]
            lower, upper = lower - max(ends), upper - min(ends)
    return Linear(coefficients, variables), lower, upper


def clipped(linear: Linear, upper: float) -> Linear:
    """Where one unit of an integer variable breaks `linear <= upper`, a smaller coefficient says the same."""
    pairs = list(zip(linear.coefficients, linear.variables, strict=True))
    slack = upper - linear.constant - sum(value * span_of(variable)[value < 0] for value, variable in pairs if value)
    if not 0 <= slack < math.inf:
        return linear
    enough = 2 * slack or min((value for value, _ in pairs if value > 0), default=0.0)
    lowered = [min(value, enough) if each.is_integer() and each.lb == 0 else value for value, each in pairs]
    return linear._replace(coefficients=lowered)


class Rows:
    """The constraints of a block, each under a readable name."""

    def __init__(self, block: Any) -> None:
        self.block = block
        block.named_row = Constraint(AnyIndex)

    def zero(self) -> Linear:
        """For a row or an objective with no variable, which neither HiGHS nor a file takes."""
        if not hasattr(self.block, "always_zero"):
            self.block.always_zero = Var(bounds=(0, 0), initialize=0)
        return Linear.sum_of([self.block.always_zero])

    def add(self, name: str, linear: Linear, lower: float = -math.inf, upper: float = math.inf) -> None:
        """Add lower <= linear <= upper. The row that results may admit a little more, and never less."""
        lower, upper = lower - linear.constant, upper - linear.constant
        if min(map(abs, linear.coefficients), default=1) < SMALLEST:
            linear, lower, upper = _without_tiny(linear, lower, upper)
        if not linear.variables:
            if lower <= SMALLEST and upper >= -SMALLEST:
                return
            linear, lower, upper = self.zero(), 1, 1
        if lower == -math.inf and upper == math.inf:
            return
        if name in self.block.named_row:
            name = f"{name} {len(self.block.named_row)}"
        body = linear._replace(constant=0).expression()
        sides = None if lower == -math.inf else lower, body, None if upper == math.inf else upper
        self.block.named_row[name] = (body, lower) if lower == upper else sides

    def add_scaled(self, name: str, linear: Linear, lower: float = -math.inf, upper: float = math.inf) -> None:
        """As `add`, for a row in a user's units, which may be of any size."""
        sides = [abs(side - linear.constant) for side in (lower, upper) if math.isfinite(side)]
        if all(number % 1 == 0 and number < 1e5 for number in (*sides, *map(abs, linear.coefficients))):
            return self.add(name, linear, lower, upper)
        if lower == -math.inf and max(linear.coefficients, default=0) > max(sides, default=math.inf):
            linear = clipped(linear, upper)
        largest = max(map(abs, linear.coefficients), default=0)
        # A constant that all but cancels a side must not blow up the rounding error that is left.
        size = max(*sides, abs(linear.constant), 0) or largest
        unit = max(power_of_ten(size) / ROW_SIZE, power_of_ten(largest) * 10 / LARGEST if largest else 0)
        scaled = Linear([value / unit for value in linear.coefficients], linear.variables, linear.constant / unit)
        return self.add(name, scaled, lower / unit, upper / unit)

    def add_in_digits(self, name: str, linear: Linear, upper: float) -> None:
        """Add linear <= upper to 15 digits, where coefficients are not negative and variables are whole.

        It is written out as a long addition, with a row for each group of digits d:

            sum of digit[d] of the coefficients x variables + carry[d - 1] <= digit[d] of upper + 1000 carry[d]
        """
        if upper <= 0:
            return self.add(name, Linear.of(np.sign(linear.coefficients), linear.variables), upper=0)
        steps = np.append(linear.coefficients, upper / (1 + TOLERANCE)) / (power_of_ten(upper) / 1e4)
        if np.allclose(steps, steps.round(), rtol=1e-14, atol=0):
            return None  # with so few digits, the plain row is missed by a wide margin or not at all
        grains = _BASE**_DIGITS - 10
        numbers = [int(min(value / upper, 2.0) * grains) for value in linear.coefficients]
        if not hasattr(self.block, "carry"):
            self.block.carry = Var(AnyIndex, dense=False, domain=NonNegativeIntegers)
        most_carried = 1 + sum(variable.ub for variable in linear.variables)
        # The few grains on top cover the rounding of each coefficient.
        carried, side = Linear(), grains + 5
        for d in range(_DIGITS - 1):
            self.block.carry[f"{name} {d}"].setub(most_carried)
            carry = Linear.sum_of([self.block.carry[f"{name} {d}"]])
            digits = Linear.of([number % _BASE for number in numbers], linear.variables)
            self.add(f"{name} digit {d}", weighted([(1, digits), (1, carried), (-_BASE, carry)]), upper=side % _BASE)
            carried, numbers, side = carry, [number // _BASE for number in numbers], side // _BASE
        leading = weighted([(1, Linear.of(numbers, linear.variables)), (1, carried)])
        return self.add(f"{name} leading digit", leading, upper=side)

    def equate(self, name: str, left: Linear, right: Linear) -> None:
        self.add(name, minus(left, right), 0, 0)

    def at_most(self, name: str, left: Linear, right: Linear) -> None:
        self.add(name, minus(left, right), upper=0)
