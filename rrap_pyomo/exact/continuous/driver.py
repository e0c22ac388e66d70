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
from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.formula_checks import check_curves
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_pieces
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome, relative_gap, wanted_gap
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
_GAP_WITHOUT_PROOF = 1e-3  # the last polish does the rest
_GAP_NOT_REACHED = "The gap that was asked for was not reached, since floats cannot tell such close designs apart."
_TOO_MANY_PIECES = (
    "A proof over the range of a model of your own would pass the limit of 200,000 pieces, or 100 rounds of refining."
)

RangeSearch = PieceSearch | BendersSearch | NetworkBenders


def solve_continuous(system: System, run: Run) -> Outcome:
    """The best design of a system without rules or fixed charges. Raises MenuTooLarge for an ordinary subsystem."""
    try:
        curves = Curves(system, run)
        check_curves(curves, run)
        run.check()
    except OutOfTime:
        return Outcome(run.start)
    run.took("spatial branch and bound")
    if not curves.is_monotone:
        return _without_proof(curves, run)
    outcome = most_reliable_of_cheapest(_solve(curves, run), run, _second_stage)
    if outcome.status == "optimal" and (outcome.gap or 0.0) > wanted_gap(system, run) and not run.stop_reason:
        outcome = replace(outcome, message=f"{outcome.message} {_GAP_NOT_REACHED}".strip())
    elif curves.has_level_lines and (outcome.gap or 0.0) > wanted_gap(system, run) and not run.stop_reason:
        outcome = replace(outcome, message=_TOO_MANY_PIECES, stop="size limit")
    return outcome


def _without_proof(curves: Curves, run: Run) -> Outcome:
    """Search as if each model took its least loss at an end of each piece. That finds good designs, but no bound."""
    names = [each.name for each in curves.system.subsystems if each.is_continuous and not each.kind.is_monotone]
    message = (
        f'There is no proof, since the model of subsystem "{names[0]}" may do anything between the unit reliabilities '
        "that were tried. If its unreliability falls as they rise, declare that by monotone=True."
    )
    guessed = _solve(curves, run.aside(start=run.start, gap=max(run.gap, _GAP_WITHOUT_PROOF)))
    return Outcome(guessed.design, None, message)


def _solve(curves: Curves, run: Run) -> Outcome:
    """Search the curves for the best design under the system's own objective, with no second stage."""
    if not all(map(len, curves.menus)):
        return INFEASIBLE
    best = RangeIncumbent(curves, run)
    varying_options = max(int(curves.varies.sum()), 1)
    parts = min(max(_FIRST_PIECES // varying_options, 2), _MOST_FIRST_PARTS)
    bound = _prove(first_pieces(curves, parts), best)
    if not curves.minimised and bound >= FAILED / 2:
        bound = math.inf if best.has_design or bound == math.inf else 0.0  # no design works, but one may yet fit
    return Outcome(best.finished(), bound)


def _prove(pieces: Pieces, best: RangeIncumbent) -> float:
    """Improve the incumbent until the gap is closed or the run expires, and return the bound."""
    fit = fitting(pieces, best)
    if fit is None:
        return best.final_bound
    pieces, first_bound = fit
    if best.run.expired():
        return min(first_bound, best.final_bound)
    search: RangeSearch | None = None
    close_enough, steps_past_proof = 0.9 * min(best.wanted_gap, CONTINUOUS_PROOF_GAP), 0
    with best.run.until_stopped():
        pricer = Pricer(best)
        pieces, hint, bound = thinned(pieces, best)
        search = PieceSearch(best, pricer, pieces, hint, max(bound, first_bound))
        while steps_past_proof <= _MOST_STEPS_PAST_PROOF and search.step():
            best.run.report(bound=search.bound)
            if best.has_design and relative_gap(best.objective, search.bound) < close_enough:
                steps_past_proof += 1
            if isinstance(search, PieceSearch):
                search = _continued(search)
    return search.bound if search else min(first_bound, best.final_bound)


def _continued(search: PieceSearch) -> RangeSearch:
    """The search that takes the next step: this one, or a Benders decomposition that begins from its root."""
    best, root = search.best, search.root
    if root is None:
        return search
    is_large = len(best.curves.menus) > _FEW_SUBSYSTEMS
    if search.explored == 1 and is_large and search.bound < _FAIR_START * best.objective:
        find_start(root.pieces, best, root.hint)
    if best.curves.has_level_lines:  # Benders' cuts would need too many pieces to be accurate
        return search
    if _is_ripe_for_model(search):
        best.run.took("Benders decomposition")
        return BendersSearch(best, search.pricer, root, search.bound)
    if NetworkBenders.suits(root, best):
        best.run.took("Benders decomposition of a network")
        return NetworkBenders(search, root)
    return search


def _is_ripe_for_model(search: PieceSearch) -> bool:
    """Whether a series has taken so many nodes that Benders' master problem is worth its cost.

    The incumbent must also be within a factor of two of the bound, since the cuts prune little before that.
    """
    best, nodes = search.best, search.explored
    if best.curves.system.structure is not None or search.root is None:
        return False
    is_long = nodes >= NODES_BEFORE_MODEL or nodes * len(search.root.pieces) > _PIECES_BEFORE_MODEL
    return is_long and (not best.has_design or search.root.bound > best.objective / 2)


def _second_stage(as_cheap: System, run: Run) -> Outcome:
    """The most reliable design that is no dearer than the run's start, which is the cheapest design.

    The start is kept unless another is more reliable by more than the gap of a proof.
    """
    outcome = _solve(Curves(as_cheap, run), run)
    if outcome.design and run.start and outcome.design.loss >= run.start.loss * (1 - CONTINUOUS_PROOF_GAP):
        return replace(outcome, design=run.start, bound=run.start.loss if outcome.is_proven else outcome.bound)
    return outcome
