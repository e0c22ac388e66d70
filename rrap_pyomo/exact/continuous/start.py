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
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats

_NETWORK_ROUNDS = 2  # linearisations, and one more for every four subsystems
_FEW_PIECES = 1_500  # for which the linear programme is quick
_MOST_THINNINGS = 10  # rounds
_FINE_ENOUGH = 0.2  # the share of the gap that is owed to coarse pieces


def thinned(pieces: Pieces, best: RangeIncumbent) -> tuple[Pieces, Hint, float]:
    """Pieces, prices and a bound to begin a search with.

    While the pieces of a series are too many for a quick linear programme, the knapsack's prices drop and refine them.
    """
    hint, bound, rows = find_start(pieces, best), 0.0, ResourceRows(best.curves)
    for _ in range(0 if rows.is_network else _MOST_THINNINGS):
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
    """In a network, Q is taken as linear in each q about a design, which moves half way to each design found."""
    curves, structure = best.curves, best.curves.system.structure
    piece, end = np.nonzero(np.isfinite(pieces.exact[1:]).all(axis=0).T & _distinct_ends(pieces))
    values, owner = pieces.exact[:, end, piece], pieces.owner[piece]
    starts = np.append(first_of_runs(owner), len(owner))
    if len(starts) <= len(curves.menus):
        return hint
    losses = np.full(len(curves.menus), 0.02) if best.point is None else _between(0.02, curves.at(*best.point)[0], 1)
    is_linearised = structure is not None and ResourceRows(curves).has_loss
    for _ in range(_NETWORK_ROUNDS + len(losses) // 4 if is_linearised else 1):
        rows = ResourceRows(curves, [tangent_at(structure, losses)] if structure and is_linearised else [])
        terms, sides = np.minimum(rows.terms(values, owner), np.where(rows.columns, 1e200, FAILED)[:, None]), rows.sides
        if structure and is_linearised:
            q, r = -np.expm1(-losses), np.exp(-losses)
            failing, importance = network_chances(structure, q[None], r[None])[0][0], birnbaum(structure, q, r)
            terms[-1] = importance[owner] * -np.expm1(-values[0])
            allowed = max(-np.expm1(-curves.capacity[0]) - failing, -0.5 * importance @ q) + importance @ q
            sides = np.append(sides[:-1], allowed)
        least = np.minimum.reduceat(terms, starts[:-1], axis=1)
        above, spare, limited = terms - least[:, owner], sides - least.sum(axis=1), ~rows.is_objective
        if (spare[limited] < 0).any():
            break
        weight = np.minimum(above[limited], 2 * spare[limited, None] + 1e-300)
        knapsack = Knapsack(starts, above[rows.is_objective][0], weight, spare[limited])
        relaxation, prices = relax(knapsack, best.run), np.ones(len(terms))
        prices[limited] = relaxation.prices
        hint = Hint((*hint.tangents[-2:], *rows.tangents), prices[: 0 if is_linearised else None])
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


def _distinct_ends(pieces: Pieces) -> np.ndarray:
    """[piece, end]: every high end, and the low end where no piece comes before."""
    is_first = np.diff(pieces.stretch, prepend=-1) > 0
    return np.column_stack([is_first & pieces.divisible, np.ones(len(pieces), dtype=bool)])


def _between(old: Floats | float, new: Floats, share: float) -> Floats:
    return old ** (1 - share) * np.clip(new, 1e-100, 10.0) ** share
