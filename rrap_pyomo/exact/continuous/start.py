"""A first design and first prices, from the knapsack whose options are the ends of the pieces."""

import numpy as np

from rrap_pyomo.exact.continuous.incumbent import RangeIncumbent
from rrap_pyomo.exact.continuous.pricing import NO_HINT, Hint, PricedPieces
from rrap_pyomo.exact.continuous.refining import PARTS, loose, shortfalls
from rrap_pyomo.exact.continuous.rows import FAILED, ResourceRows
from rrap_pyomo.exact.continuous.tangents import tangent_at
from rrap_pyomo.heuristics.polish import polished
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_of_runs, split
from rrap_pyomo.problem.structure.evaluation import birnbaum, network_chances
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

_NETWORK_ROUNDS = 2  # linearisations, and one more for every four subsystems
_FEW_PIECES = 1_500  # for which the linear programme is quick
_MOST_THINNINGS = 10  # rounds
_FINE_ENOUGH = 0.2  # the share of the gap that is owed to coarse pieces


def thinned(pieces: Pieces, best: RangeIncumbent) -> tuple[Pieces, Hint, float]:
    """The pieces, the prices and the bound with which a search begins.

    A long series has too many pieces for a quick linear programme. So the knapsack's prices are used to drop most
    of them and to refine the rest, in a few rounds.
    """
    hint, bound, rows = find_start(pieces, best), 0.0, ResourceRows(best.curves)
    if rows.is_network:
        return pieces, hint, bound
    for _ in range(_MOST_THINNINGS):
        if len(pieces) <= _FEW_PIECES or not len(hint.prices) or best.run.expired():
            break
        terms, unsolved = rows.terms(pieces.lower, pieces.owner), np.zeros(pieces.ends.shape)
        priced = PricedPieces(pieces, rows, terms, np.ones(len(terms)), hint.prices, unsolved, True)
        bound, gap, error = max(bound, priced.bound), priced.gap(best), shortfalls(priced)
        best.run.report(bound=min(bound, best.final_bound))
        kept = priced.worth_keeping(best) | (priced.reduced == 0)
        chosen = loose(priced, error, gap)[kept]
        if error.sum() < _FINE_ENOUGH * gap or gap <= 0 or not chosen.any():
            return pieces[kept], hint, bound
        pieces = split(best.curves, pieces[kept], chosen, PARTS)
        hint = find_start(pieces, best, hint)
    return pieces, hint, bound


def find_start(pieces: Pieces, best: RangeIncumbent, hint: Hint = NO_HINT) -> Hint:
    """Offer the incumbent first designs, and return the hint with the prices or tangents that were found.

    The ends of the pieces are the options of a multiple-choice knapsack, which is priced, rounded and polished. A
    network's Q is not a sum, so it is linearised about a design, and that design moves half way to each one found.
    """
    curves, structure = best.curves, best.curves.system.structure
    piece, end = np.nonzero(np.isfinite(pieces.exact[1:]).all(axis=0).T & _distinct_ends(pieces))
    values, owner = pieces.exact[:, end, piece], pieces.owner[piece]
    if len(first_of_runs(owner)) < len(curves.menus):
        return hint
    losses = np.full(len(curves.menus), 0.02) if best.point is None else _between(0.02, curves.at(*best.point)[0], 1)
    network = structure if ResourceRows(curves).has_loss else None
    for _ in range(1 if network is None else _NETWORK_ROUNDS + len(losses) // 4):
        rows = ResourceRows(curves, [] if network is None else [tangent_at(network, losses)])
        terms, sides = np.minimum(rows.terms(values, owner), np.where(rows.columns, 1e200, FAILED)[:, None]), rows.sides
        if network is not None:
            importance, allowed = _linearised(network, losses, float(curves.capacity[0]))
            terms[-1], sides = importance[owner] * -np.expm1(-values[0]), np.append(sides[:-1], allowed)
        if (knapsack := _knapsack(terms, sides, rows.is_objective, owner)) is None:
            break
        relaxation, prices = relax(knapsack, best.run), np.ones(len(terms))
        prices[~rows.is_objective] = relaxation.prices
        # The prices of a linearised network do not fit the tangent's row, so they are not handed on.
        hint = Hint((*hint.tangents[-2:], *rows.tangents), prices if network is None else np.zeros(0))
        with np.errstate(over="ignore"):
            picks = repaired(knapsack, relaxation, best.run)
        if picks is None:
            break
        options, r = pieces.option[piece[picks]], pieces.probes[end[picks], piece[picks]]
        best.offer_point(options, r)
        r = polished(curves, options, r, pieces.box(options), best.run)
        best.offer_point(options, r, is_polished=True)
        losses = _between(losses, curves.at(options, r)[0], 0.5)
    return hint


def _linearised(structure: Structure, losses: Floats, most_loss: float) -> tuple[Floats, float]:
    """The row  sum of importance x q <= allowed,  which stands for the network's target near these subsystem losses."""
    q, r = -np.expm1(-losses), np.exp(-losses)
    failing, importance = network_chances(structure, q[None], r[None])[0][0], birnbaum(structure, q, r)
    present = float(importance @ q)
    return importance, present + max(float(-np.expm1(-most_loss) - failing), -0.5 * present)


def _knapsack(terms: Floats, sides: Floats, is_objective: Bools, owner: Ints) -> Knapsack | None:
    """The knapsack of terms given as [row, option], or None if even each subsystem's least terms break a row."""
    starts, limited = np.append(first_of_runs(owner), len(owner)), ~is_objective
    least = np.minimum.reduceat(terms, starts[:-1], axis=1)
    above, spare = terms - least[:, owner], sides - least.sum(axis=1)
    if (spare[limited] < 0).any():
        return None
    weight = np.minimum(above[limited], 2 * spare[limited, None] + 1e-300)
    return Knapsack(starts, above[is_objective][0], weight, spare[limited])


def _distinct_ends(pieces: Pieces) -> np.ndarray:
    """[piece, end]: whether it is a point of its own. A low end is not if it is the high end of the piece before."""
    is_first = np.diff(pieces.stretch, prepend=-1) > 0
    return np.column_stack([is_first & pieces.divisible, np.ones(len(pieces), dtype=bool)])


def _between(old: Floats | float, new: Floats, share: float) -> Floats:
    """The losses that lie this share of the way from the old to the new, on a logarithmic scale."""
    return old ** (1 - share) * np.clip(new, 1e-100, 10.0) ** share
