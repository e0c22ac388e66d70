"""The numerical guards: rows and objectives whose numbers stay in the range where a MILP solver is accurate.

A solver meets a row within about 1e-7, takes an entry under 1e-9 for 0, and may prune what is feasible when entries
near its tolerance decide a row. Each guard here keeps every solution of the row that it is given, and may admit
a little more, which the search then rechecks.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import GRID_ROUNDING, LEAST_SAFE, NEGLIGIBLE, ROUNDING, ROW_EASING, TARGET_EASING, TOLERANCE

SCALE = 1e6  # what the best known objective measures in a model
ROW_SIZE = 1e3  # a right-hand side measures 1 to 10 times this, and a real variable ranges no further
REAL_ROW_SIZE = 1e5  # the same for a row with real variables, whose entries are smaller by their range
_LARGEST = 1e9
_SMALL_WHOLE = 1e5  # rows of whole numbers under this are exact as they stand
_BASE, _DIGITS = 1000, 5


def dot(coefficients: ArrayLike, variables: Sequence[Any]) -> Any:
    """sum of coefficient x variable, without the zeros. It builds several times faster than Python's `sum`."""
    values = np.asarray(coefficients, dtype=float)
    present = np.flatnonzero(values).tolist() or [0]  # some solvers refuse a row with no variable
    whole = np.abs(values).max(initial=0) < _SMALL_WHOLE and not (values % 1).any()
    kept = values[present].astype(int) if whole else values[present]
    return LinearExpression(constant=0, linear_coefs=kept.tolist(), linear_vars=[variables[k] for k in present])


def power_of_ten(size: float) -> float:
    """The greatest power of ten that is not above `size`. Dividing by it keeps a number's typed digits."""
    return 10.0 ** max(-300, math.floor(math.log10(size))) if 0 < size < math.inf else 1.0


def measure_of(lower: float, upper: float, known: float = 0.0) -> tuple[float, float]:
    """The origin and the unit in which to measure a real variable, given its bounds and its best value so far.

    HiGHS can call a feasible model infeasible if a variable ranges over 3e5 or more. But wide bounds alone do not
    show that the values are large, so the unit follows the known value where it can.
    """
    origin = lower if abs(lower) > upper - lower else 0.0
    ends = [abs(end - origin) for end in (lower, upper)]
    shown = max(abs(known - origin), lower - origin, origin - upper)
    size = min(max(ends), max(shown, ROW_SIZE)) if math.isfinite(max(ends)) else shown or ROW_SIZE
    return origin, 10 * power_of_ten(size * (1 - GRID_ROUNDING)) / ROW_SIZE


class _Terms:
    """A linear Pyomo expression as arrays."""

    def __init__(self, expression: Any) -> None:
        found = generate_standard_repn(expression, quadratic=False)
        self.constant, self.variables = float(found.constant), found.linear_vars
        self.coefficients = np.array(found.linear_coefs, dtype=float)
        lower, upper = np.array([each.bounds for each in self.variables], dtype=float).reshape(-1, 2).T
        self.lower, self.upper = np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)
        self.whole = np.array([each.is_integer() for each in self.variables], dtype=bool)

    def ends(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """[variable], twice: the value at which its term is least, and the value at which it is most."""
        lower, upper = np.where(coefficients == 0, 0.0, (self.lower, self.upper))
        return np.where(coefficients > 0, lower, upper), np.where(coefficients > 0, upper, lower)

    def reach(self, coefficients: Floats) -> Floats:
        """[variable]: how much its term can move the sum, in one step of an integer or over a real variable's range."""
        extent = np.minimum(np.maximum(-self.lower, self.upper), ROW_SIZE)
        return np.abs(coefficients) * np.where(self.whole, 1.0, extent)

    def clipped(self, coefficients: Floats, upper: float) -> Floats:
        """The coefficients, lowered wherever one step of an integer from 0 already breaks  sum <= upper  by far."""
        least = self.ends(coefficients)[0]
        slack = upper - float(coefficients @ least)
        if not 0 <= slack < math.inf:
            return coefficients
        enough = 2 * slack + TOLERANCE * abs(upper) or coefficients[coefficients > 0].min(initial=math.inf)
        return np.where(self.whole & (least == 0), np.minimum(coefficients, enough), coefficients)

    def tightened(self, coefficients: Floats, upper: float) -> tuple[Floats, float]:
        """Coefficient tightening (Savelsbergh 1994), which turns  units <= 1e10 b  into  units <= cap b.

        If the sum can pass `upper` by at most e, a step of an integer that takes off more than e need take off only e.
        """
        most = self.ends(coefficients)[1]
        if not np.isfinite(most).all():
            return coefficients, upper
        excess = math.fsum([*(coefficients * most), -upper]) * (1 + GRID_ROUNDING)
        if excess <= 0:
            return coefficients, math.inf
        if excess < GRID_ROUNDING * np.abs(coefficients * most)[coefficients < 0].max(initial=0):
            return coefficients, upper  # terms cancel, and the excess may be no more than their rounding
        large = self.whole & (np.abs(coefficients) > 2 * excess)
        tight = np.where(large, np.sign(coefficients) * 10 * power_of_ten(excess), coefficients)
        tight = np.where(np.abs(tight) < np.abs(coefficients), tight, coefficients)
        return tight, math.fsum([upper, *(-coefficients * most)[large], *(tight * most)[large]])


def scaled_rows(expression: Any, lower: float, upper: float, eased: bool = True) -> list[tuple[Any, Any, Any]]:
    """The relation  lower <= expression <= upper  as up to two rows (lower, body, upper) of a size that suits a
    solver.

    An `eased` row gets a little more room than a solver's tolerance, so that a design which just meets it is not
    lost. A relation with no variable gives no row if it holds, and else a row whose body is None.
    """
    terms = _Terms(expression)
    coefficients, sides = terms.coefficients, np.array([lower, upper]) - terms.constant
    numbers = np.abs([*coefficients, *sides[np.isfinite(sides)]])
    if terms.whole.all() and numbers.max(initial=0) < _SMALL_WHOLE and not (numbers % 1).any():
        return _row(terms, coefficients, *sides)
    if lower == upper and not eased:
        return _scaled_row(terms, coefficients, sides[0], sides[1], eased)
    rows = []
    for sign, side in ((1, sides[1]), (-1, -sides[0])):
        if side < math.inf:
            # A design that ties with the side must not look as if it broke it, or tightening would magnify that.
            eased_side = side + 2 * TOLERANCE * max(abs(side), abs(terms.constant)) if eased else side
            tight, most = terms.tightened(terms.clipped(sign * coefficients, eased_side), eased_side)
            rows += _scaled_row(terms, tight, -math.inf, most, eased) if most < math.inf else []
    return rows


def _scaled_row(terms: _Terms, coefficients: Floats, lower: float, upper: float, eased: bool) -> list[Any]:
    """One row, divided by a power of ten. Terms too small for a solver to see are moved into the sides."""
    reach = terms.reach(coefficients)
    largest = reach.max(initial=0)
    size = max(abs(upper), reach[~terms.whole].max(initial=0)) or largest
    row_size = ROW_SIZE if terms.whole.all() else REAL_ROW_SIZE
    unit = max(power_of_ten(size) / row_size, power_of_ten(largest) * 10 / _LARGEST if largest else 0)
    coefficients = coefficients / unit
    room = ROW_EASING * row_size / ROW_SIZE if eased else 0.0
    tiny = np.where((reach / unit < room) | (np.abs(coefficients) < LEAST_SAFE), coefficients, 0.0)
    least, most = (float(tiny @ end) for end in terms.ends(tiny))
    return _row(terms, coefficients - tiny, lower / unit - most - room, upper / unit - least + room)


def _row(terms: _Terms, coefficients: Floats, lower: float, upper: float) -> list[tuple[Any, Any, Any]]:
    """The row as a list of one (lower, body, upper), or an empty list if it always holds."""
    if (lower <= 0 <= upper and not coefficients.any()) or (lower == -math.inf and upper == math.inf):
        return []
    low, high = (float(side) if math.isfinite(side) else None for side in (lower, upper))
    return [(low, dot(coefficients, terms.variables) if coefficients.any() else None, high)]


def coarse(expression: Any, least: float) -> Any:
    """The expression without its tiny terms: those under `least`, or under 100 times that for a real variable."""
    found = generate_standard_repn(expression, quadratic=False)
    pairs = zip(found.linear_coefs, found.linear_vars, strict=True)
    kept = [value if abs(value) >= (least if each.is_integer() else 100 * least) else 0.0 for value, each in pairs]
    return found.constant + dot(kept, found.linear_vars) if kept else found.constant


def for_target(losses: Floats, most: float) -> Floats:
    """The options' losses as coefficients of the row  their sum <= most,  in a model that nobody rechecks.

    A loss far above `most` is lowered to twice that. One too small for a solver to see is raised until it can,
    unless it is within the tolerance of a tie, and then it is 0.
    """
    seen = np.where(losses > TOLERANCE * most, np.maximum(losses, 10 * TARGET_EASING * most), 0.0)
    return np.minimum(seen, 2 * max(most, NEGLIGIBLE))


def limit_scale(expression: Any, limit: float) -> float:
    """A power of ten by which to multiply both sides of  expression <= limit,  so that no tolerance blurs the row.

    It is 1 for ordinary numbers, so that a printed model shows them as they were typed.
    """
    numbers = np.abs(generate_standard_repn(expression, quadratic=False).linear_coefs or [0.0])
    size = limit if 0 < limit < math.inf else float(numbers.max())
    if size < _SMALL_WHOLE * 100 and grid_step(np.append(numbers, size)) >= max(ROW_EASING, size / _SMALL_WHOLE / 10):
        return 1
    return min(_SMALL_WHOLE / power_of_ten(size), _LARGEST * 1e3 / power_of_ten(float(numbers.max())))


def scaled_objective(expression: Any, best: float, size: float | None, reach: float) -> tuple[Any, float, float, bool]:
    """The objective as (expression - origin) / unit, in which the `best` known value is about SCALE.

    It returns that expression, the origin, the unit, and whether all its variables are integers. `size` is what a
    gap is relative to; with none, the largest term stands in. A coefficient that alone takes the objective far
    past `reach` is lowered.
    """
    terms = _Terms(expression)
    coefficients = terms.coefficients
    if size is not None:
        coefficients = terms.clipped(coefficients, reach - terms.constant)
    largest = terms.reach(coefficients).max(initial=0)
    origin, size = (0.0, largest) if size is None else (best - size, max(size, largest / 1e3))
    unit = (power_of_ten(size) if terms.whole.all() or not size else size) / SCALE
    scaled = (dot(coefficients / unit, terms.variables) if terms.variables else 0) + (terms.constant - origin) / unit
    return scaled, origin, unit, bool(terms.whole.all())


def add_digits(block: Any, expression: Any, upper: float) -> None:
    """Add  expression <= upper  to 15 digits, if its variables are whole and no term can be negative.

    It is written out as a long addition, which no tolerance blurs, with a row for each group of digits d:

        digit[d]    sum of digit d of a coefficient x its variable + carry[d - 1] <= digit d of upper + 1000 carry[d]
    """
    terms = _Terms(expression)
    side = upper - terms.constant
    is_never_negative = (terms.coefficients >= 0).all() and (terms.lower >= 0).all()
    if not (side > 0 and terms.variables and terms.whole.all() and is_never_negative):
        return
    steps = np.append(terms.coefficients, side) / (power_of_ten(side) / 1e4)
    if np.allclose(steps, steps.round(), rtol=ROUNDING, atol=0) or not np.isfinite(terms.upper).all():
        return  # with so few digits, the plain row is missed by a wide margin or not at all
    side += (TOLERANCE + 2 * ROUNDING) * max(abs(upper), abs(terms.constant))
    grains = _BASE**_DIGITS - 10
    numbers = (np.minimum(terms.coefficients / side, 2.0) * grains).astype(np.int64)
    block.carry = pyo.Var(range(_DIGITS - 1), domain=pyo.NonNegativeIntegers, bounds=(0, 1 + terms.upper.sum()))

    @block.Constraint(range(_DIGITS), doc="One group of digits of a long addition")
    def digit(b: Any, d: int) -> Any:
        # The few grains on top cover the rounding of each coefficient.
        left, right, carried = numbers // _BASE**d, (grains + 5) // _BASE**d, b.carry[d - 1] if d else 0
        if d == _DIGITS - 1:
            return dot(left, terms.variables) + carried <= right
        return dot(left % _BASE, terms.variables) + carried <= right % _BASE + _BASE * b.carry[d]
