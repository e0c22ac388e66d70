"""Solving a problem whose unit reliabilities are decisions, for either objective and any structure."""

import math
from contextlib import suppress
from dataclasses import replace

from rrap_pyomo.exact.continuous.incumbent import Incumbent
from rrap_pyomo.exact.continuous.pricing import Pricer
from rrap_pyomo.exact.continuous.rows import FAILED
from rrap_pyomo.exact.continuous.search import Search
from rrap_pyomo.problem.curve_checks import check_curves
from rrap_pyomo.problem.curves import Curves
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import CONTINUOUS_PROOF_GAP, INFEASIBLE, Outcome
from rrap_pyomo.problem.pieces import first_pieces
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System

_FIRST_PIECES = 20_000  # in all, where there are many options
_MOST_FIRST_PARTS = 24


def solve_continuous(system: System, run: Run) -> Outcome:
    """The best design of a system without rules or fixed charges. Raises MenuTooLarge for an ordinary subsystem."""
    try:
        curves = Curves(system, run)
        check_curves(curves, run)
    except OutOfTime:
        return Outcome(run.start)
    outcome = _solve(curves, run)
    if system.target is None or outcome.design is None or run.expired():
        return outcome
    return replace(outcome, design=_most_reliable(outcome.design, run))


def _solve(curves: Curves, run: Run) -> Outcome:
    if not all(map(len, curves.menus)):
        return INFEASIBLE
    best = Incumbent(curves, run)
    parts = min(max(_FIRST_PIECES // max(int(curves.varies.sum()), 1), 2), _MOST_FIRST_PARTS)
    search = Search(best, Pricer(best), first_pieces(curves, parts))
    with suppress(OutOfTime):
        while search.step():
            run.report(bound=search.bound)
    bound = search.bound
    if not curves.minimised and bound >= FAILED / 2:
        bound = math.inf
    return Outcome(best.finished(), bound)


def _most_reliable(design: Design, run: Run) -> Design:
    """Of the designs that are no dearer, the most reliable. A gain within the proof's gap is not worth its digits."""
    system = design.system
    assert system.target is not None
    capped = replace(system.with_limits({system.target.resource: design.objective}), target=None)
    aside = replace(run.aside(start=Design(capped, design.choices)), gap=run.gap)
    with suppress(OutOfTime):
        found = _solve(Curves(capped, aside), aside).design
        if found is not None and found.loss < design.loss * (1 - CONTINUOUS_PROOF_GAP):
            better = Design(system, found.choices)
            return better if better.feasible else design
    return design
