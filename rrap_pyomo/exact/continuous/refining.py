"""Which pieces to cut finer, and where to part a set of pieces in two."""

import numpy as np

from rrap_pyomo.exact.continuous.pricing import Priced
from rrap_pyomo.problem.pieces import first_of_runs
from rrap_pyomo.reliability.chance import Bools, Floats

_MOST_SPLITS = 4000
_UNPRICED = 1e-6  # the weight of a whole row that has no price, in choosing a branch


def shortfalls(priced: Priced) -> Floats:
    """For each subsystem, the most that finer pieces could add to its least score at these prices."""
    with np.errstate(over="ignore"):
        reached = priced.pieces.least(np.einsum("r,rep->ep", priced.prices, priced.exact_terms))
    return np.maximum(reached - priced.least, 0.0)


def loose(priced: Priced, shortfall: Floats, gap: float) -> Bools:
    """The pieces that hold the bound down, and their neighbours in score, which would as soon as prices move."""
    with np.errstate(over="ignore"):
        errors = np.einsum("r,rep->ep", priced.prices, priced.exact_terms - priced.terms).max(axis=0)
    tolerance = 0.1 * min(gap, shortfall.sum()) / len(shortfall)
    chosen = priced.pieces.divisible & (errors > tolerance) & (priced.reduced < 2 * errors)
    return _at_most(chosen & (priced.reduced < 4 * shortfall[priced.pieces.owner] + 0.3 * gap), priced.reduced)


def doubtful(priced: Priced) -> Bools:
    """The pieces that the solution uses, and those as coarse in some row, whether or not it has a price."""
    with np.errstate(over="ignore"):
        errors = ((priced.exact_terms - priced.terms) / priced.scales[:, None, None]).max(axis=(0, 1))
    used = priced.support[0]
    chosen = (errors > 0.3 * errors[used].max()) & (priced.reduced <= priced.reduced[used].max())
    chosen = _at_most(chosen, -errors)
    chosen[used] = True
    return chosen & priced.pieces.divisible


def _at_most(chosen: Bools, rank: Floats) -> Bools:
    at = np.flatnonzero(chosen)
    chosen[at[np.argsort(rank[at], kind="stable")[_MOST_SPLITS:]]] = False
    return chosen


def branches(priced: Priced, any_at_all: bool = False) -> list[Bools]:
    """Two sets of pieces that differ in one subsystem, the likelier last; or none, if the solution is a design.

    The subsystem is one whose solution mixes options, or failing that, reliabilities that are not neighbours.
    """
    pieces, (piece, end, share) = priced.pieces, priced.support
    owner = pieces.owner[piece]
    firsts = first_of_runs(owner)
    lowest, highest = piece[firsts], np.maximum.reduceat(piece, firsts)
    mixed = pieces.option[lowest] != pieces.option[highest]
    by_option = mixed.any()
    if not by_option:
        mixed = highest - lowest > 1 - (pieces.stretch[lowest] != pieces.stretch[highest])
    if mixed.any():
        terms = priced.terms[:, end, piece]
        means = np.add.reduceat(terms * share, firsts, axis=1)
        weights = priced.prices + _UNPRICED * priced.scales[priced.rows.is_objective][0] / priced.scales
        with np.errstate(over="ignore"):
            spread = np.add.reduceat(weights @ np.abs(terms - means[:, owner]) * share, firsts)
        chosen = int(np.where(mixed, spread, -1.0).argmax())
        places = (pieces.option if by_option else np.arange(len(pieces)))[piece[owner == chosen]]
        middle = float(np.average(places, weights=share[owner == chosen]))
        if not by_option:
            middle = (2 * middle + places[0] + places[-1]) / 4
        last = min(max(int(middle), places[0]), places[-1] - 1)
        upper_is_likelier = share[owner == chosen][places > last].sum() > 0.5
        cut = np.searchsorted(pieces.option, last, side="right") if by_option else last + 1
    else:
        sizes = np.diff(pieces.starts, append=len(pieces))
        chosen, upper_is_likelier = int(sizes.argmax()), False
        if not any_at_all or sizes[chosen] == 1:
            return []
        cut = pieces.starts[chosen] + sizes[chosen] // 2
    others, upper = pieces.owner != chosen, np.arange(len(pieces)) >= cut
    return [others | ~upper, others | upper][:: 1 if upper_is_likelier else -1]
