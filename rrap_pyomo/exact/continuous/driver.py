"""Solving a problem in which unit reliability is a decision variable, for either objective and any structure."""

import math
from dataclasses import replace

from rrap_pyomo.exact.continuous.benders import BendersSearch
from rrap_pyomo.exact.continuous.branch_and_bound import PieceSearch
from rrap_pyomo.exact.continuous.incumbent import RangeIncumbent
from rrap_pyomo.exact.continuous.network_benders import NetworkBenders
from rrap_pyomo.exact.continuous.pricing import Pricer, fitting
from rrap_pyomo.exact.continuous.rows import FAILED
from rrap_pyomo.exact.continuous.start import find_start, thinned
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.formula_checks import check_curves
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_pieces
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome, relative_gap
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP

NODES_BEFORE_MODEL = 12  # a series that needs more is left to the Pyomo model, which is slower to start
_PIECES_BEFORE_MODEL = 20_000  # the same, in nodes times pieces
_FAIR_START = 0.9  # with a bound under this share of it, a start is looked for again on finer pieces
_MOST_STEPS_PAST_PROOF = 10  # the search aims at a smaller gap than a proof needs, but not at any price
_FEW_SUBSYSTEMS = 6  # with no more, the search soon finds a start itself
_FIRST_PIECES = 20_000  # in all, where there are many options
_MOST_FIRST_PARTS = 24  # pieces an option


def solve_continuous(system: System, run: Run) -> Outcome:
    """The best design of a system without rules or fixed charges. Raises MenuTooLarge for an ordinary subsystem."""
    try:
        curves = Curves(system, run)
        check_curves(curves, run)
        run.check()
    except OutOfTime:
        return Outcome(run.start)
    outcome = _solve(curves, run)
    if system.minimised is None or curves.loss_price or outcome.design is None or run.expired():
        return outcome
    return replace(outcome, design=_most_reliable(outcome.design, run))


def _solve(curves: Curves, run: Run) -> Outcome:
    if not all(map(len, curves.menus)):
        return INFEASIBLE
    best = RangeIncumbent(curves, run)
    parts = min(max(_FIRST_PIECES // max(int(curves.varies.sum()), 1), 2), _MOST_FIRST_PARTS)
    bound = _prove(first_pieces(curves, parts), best)
    if not curves.minimised and bound >= FAILED / 2:
        bound = math.inf if best.design or bound == math.inf else 0.0  # no design works, but one may yet fit
    return Outcome(best.finished(), bound)


def _prove(pieces: Pieces, best: RangeIncumbent) -> float:
    """Improve the incumbent until the proof or the time is up, and give the bound."""
    if (fit := fitting(pieces, best)) is None:
        return best.bound
    if best.run.expired():
        return min(fit[1], best.bound)
    search: PieceSearch | BendersSearch | NetworkBenders | None = None
    is_large, steps_past_proof = len(best.curves.menus) > _FEW_SUBSYSTEMS, 0
    with best.run.until_stopped():
        pricer, (pieces, hint, bound) = Pricer(best), thinned(fit[0], best)
        search = PieceSearch(best, pricer, pieces, hint, max(bound, fit[1]))
        while search.step():
            best.run.report(bound=search.bound)
            if best.design and relative_gap(best.value, search.bound) < 0.9 * CONTINUOUS_PROOF_GAP:
                steps_past_proof += 1
            if steps_past_proof > _MOST_STEPS_PAST_PROOF:
                break
            if isinstance(search, PieceSearch) and (root := search.root) is not None:
                if search.explored == 1 and is_large and search.bound < _FAIR_START * best.value:
                    find_start(root.pieces, best, root.hint)
                if _is_ripe_for_model(search):
                    search = BendersSearch(best, pricer, root, search.bound)
                elif NetworkBenders.suits(root, best):
                    search = NetworkBenders(search, root)
    return search.bound if search else min(fit[1], best.bound)


def _is_ripe_for_model(search: PieceSearch) -> bool:
    """Planes are of little use while the incumbent may be orders of magnitude off."""
    best, nodes = search.best, search.explored
    if best.curves.system.structure is not None or search.root is None:
        return False
    is_long = nodes >= NODES_BEFORE_MODEL or nodes * len(search.root.pieces) > _PIECES_BEFORE_MODEL
    return is_long and (best.design is None or search.root.bound > best.value / 2)


def _most_reliable(design: Design, run: Run) -> Design:
    """Of the designs that are no dearer, the most reliable. A gain within the proof's gap is not worth its digits."""
    system = design.system
    capped = system.with_limits({system.minimised_position: design.objective}).maximising()
    aside = replace(run.aside(start=Design(capped, design.choices)), gap=run.gap)
    with run.until_stopped():
        found = _solve(Curves(capped, aside), aside).design
        if found is not None and found.loss < design.loss * (1 - CONTINUOUS_PROOF_GAP):
            better = Design(system, found.choices)
            return better if better.feasible else design
    return design
