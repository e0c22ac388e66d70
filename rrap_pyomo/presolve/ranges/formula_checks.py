"""Refusing a formula that is negative or undefined somewhere inside a range of unit reliability."""

import numpy as np

from rrap_pyomo.errors import Fault, raise_faults
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.pieces import divide, first_of_runs
from rrap_pyomo.problem.expressions.derivatives import Sloped, enclose_with_slope
from rrap_pyomo.problem.expressions.interval import Interval, enclose
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import RANGE_END

_PARTS = 16  # that a doubtful piece is cut into
_MOST_PIECES = 1024  # looked into at each depth
_DEEPEST = 18  # by then a piece is one float wide


def check_curves(curves: Curves, run: Run) -> None:
    """Raise InputError for each row where a formula is shown to fail, at a count that the row can have."""
    options = np.flatnonzero(curves.varies)
    low, high = curves.span[:, options]
    margin = np.minimum(RANGE_END, (high - low) / 2)
    inside = np.array([low + margin, np.maximum(high - margin, low + margin)])
    raise_faults(fault for column in curves.formulas for fault in _faults(curves, column, options, inside, run))


def _faults(curves: Curves, column: int, options: Ints, ends: Floats, run: Run) -> list[Fault]:
    """Where one column's formula is negative or undefined, with a fault for each subsystem.

    Interval arithmetic clears most pieces. The others are cut up again and again, until an end of one shows a
    fault.
    """
    formula = curves.formulas[column]
    for _ in range(_DEEPEST):
        run.check()
        over = enclose_with_slope(formula.tree, curves.names_at(column, options, Sloped.of(Interval(*ends))))
        doubt = np.where(over.regular, -over.value.low, np.inf)
        doubtful = np.argsort(-doubt, kind="stable")[: min(np.count_nonzero(doubt > 0), _MOST_PIECES)]
        if not len(doubtful):
            break
        sources, ends = divide(ends[:, doubtful], _PARTS)
        options = options[doubtful][sources]
        at, r = np.repeat(options, 2), ends.T.ravel()
        use = formula.evaluate(curves.names_at(column, at, r))
        if (np.isfinite(use) & (use >= 0)).all():
            continue
        regular = enclose_with_slope(formula.tree, curves.names_at(column, at, Sloped.of(Interval(r, r)))).regular
        negative = enclose(formula.tree, curves.names_at(column, at, Interval(r, r)), outward=True).high < 0
        # Overflow is no fault: such a unit is only too dear.
        failing = np.flatnonzero(np.where(regular, negative & (use < 0), ~np.isfinite(use)))
        if len(failing):
            failing = failing[np.argsort(at[failing], kind="stable")]
            shown = failing[first_of_runs(curves.owner[at[failing]])]
            return [_fault(curves, column, at[k], r[k], use[k]) for k in shown]
    return []


def _fault(curves: Curves, column: int, option: int, r: float, use: float) -> Fault:
    resource = curves.system.resources[curves.resources[column - 1]]
    subsystem = curves.system.subsystems[curves.owner[option]]
    found = f"is {use:g}" if np.isfinite(use) else "is undefined"
    return Fault(
        f"The formula for {resource.name} {found} at n = {curves.units[option]} and r = {r:.10g} in subsystem "
        f'"{subsystem.name}" ({subsystem.parts[0].origin.at() or "a components row"}), '
        "but use must be a number, 0 or more.",
        "Correct the formula, or narrow that row's reliability_min and reliability_max.",
        resource.origin.at("formula"),
    )
