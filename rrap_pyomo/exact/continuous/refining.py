"""The refinement and branching rules: which pieces to cut finer, and where to split a node in two."""

import numpy as np

from rrap_pyomo.exact.continuous.pricing import PricedPieces
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_of_runs
from rrap_pyomo.reliability.chance import Bools, Floats
from rrap_pyomo.tolerances import LINE_ROUNDING

PARTS = 6  # that a piece is cut into
_CHEAP_PIECES = 200  # see `parts_for`
_MOST_SPLITS = 4000  # in one round
_MISLEADING = 0.3  # of what a row has to spare
_UNPRICED = 1e-6  # the weight of a whole row that has no price, in choosing a branch


def parts_for(chosen: Bools) -> int:
    """A round costs much the same for 10 new pieces as for 200, so a few pieces are cut finer."""
    return min(max(_CHEAP_PIECES // int(np.count_nonzero(chosen)), PARTS), 3 * PARTS)


def shortfalls(priced: PricedPieces) -> Floats:
    """For each subsystem, the most that finer pieces could add to its least score at these prices."""
    with np.errstate(over="ignore"):
        reached = priced.pieces.least(np.einsum("r,rep->ep", priced.prices, priced.exact_terms))
    return np.maximum(reached - priced.least, 0.0)


def loose(priced: PricedPieces, shortfall: Floats, gap: float) -> Bools:
    """The pieces that hold the bound down, and their neighbours in score, which would as soon as prices move."""
    with np.errstate(over="ignore"):
        rounding = LINE_ROUNDING * np.einsum("r,rp->p", priced.prices, np.abs(priced.terms[:, 0]))
    errors, tolerance = priced.errors, 0.1 * min(gap, shortfall.sum()) / len(shortfall) + rounding
    chosen = priced.pieces.divisible & (errors > tolerance) & (priced.reduced < 2 * errors)
    return _at_most(chosen & (priced.reduced < 4 * shortfall[priced.pieces.owner] + 0.3 * gap), priced.reduced)


def doubtful(priced: PricedPieces) -> Bools:
    """The pieces that the solution uses, and those as coarse in some row, whether or not it has a price."""
    with np.errstate(over="ignore"):
        errors = ((priced.exact_terms - priced.terms) / priced.scales[:, None, None]).max(axis=(0, 1))
    used = priced.support[0]
    chosen = (errors > max(0.3 * errors[used].max(), 1e-10)) & (priced.reduced <= priced.reduced[used].max())
    chosen = _at_most(chosen, -errors)
    chosen[used] = True
    return chosen & priced.pieces.divisible


def is_misled(priced: PricedPieces) -> bool:
    """Whether the solution leans on a line that is far under its curve. Its row then has too low a price to show it."""
    (piece, end, _), sums = priced.support, len(priced.rows.sums)
    with np.errstate(over="ignore"):
        errors = (priced.exact_terms - priced.terms)[:sums, end, piece].max(axis=1)
    allowed = _MISLEADING * priced.scales[:sums] + 1e-9 * priced.rows.sides[:sums]
    return bool((errors > allowed)[~priced.rows.is_objective[:sums]].any())


def _at_most(chosen: Bools, rank: Floats) -> Bools:
    at = np.flatnonzero(chosen)
    chosen[at[np.argsort(rank[at], kind="stable")[_MOST_SPLITS:]]] = False
    return chosen


def branches(priced: PricedPieces) -> list[Bools]:
    """Two sets of pieces that differ in one subsystem, the likelier last.

    It is the subsystem that gains most by mixing options, or failing that by mixing reliabilities.
    There are none if that one mixes only neighbouring pieces, which have to be cut first.
    """
    pieces, (piece, end, share), rows = priced.pieces, priced.support, priced.rows
    owner = pieces.owner[piece]
    firsts = first_of_runs(owner)
    mixes_options = pieces.option[piece[firsts]] != pieces.option[np.maximum.reduceat(piece, firsts)]
    terms, by_option = priced.terms[:, end, piece], mixes_options.any()
    means = np.add.reduceat(terms * share, firsts, axis=1)
    with np.errstate(over="ignore"):
        slight = _UNPRICED * priced.scales[rows.is_objective][0] / priced.scales
        if by_option:
            spread = np.add.reduceat((priced.prices + slight) @ np.abs(terms - means[:, owner]) * share, firsts)
            gains = np.where(mixes_options, spread, -1.0)
        else:
            excess = rows.terms(rows.curves.at(*priced.point), owner[firsts]) - means
            gains = priced.prices @ excess + slight @ np.maximum(excess, 0.0)
    chosen = int(gains.argmax())
    used, weights = piece[owner == chosen], share[owner == chosen]
    if used[-1] - used[0] <= 1 and pieces.stretch[used[0]] == pieces.stretch[used[-1]]:
        return []
    places = pieces.option[used] if by_option else used
    middle = float(np.average(places, weights=weights))
    if not by_option:
        middle = (2 * middle + places[0] + places[-1]) / 4
    last = min(max(int(middle), places[0]), places[-1] - 1)
    cut = np.searchsorted(pieces.option, last, side="right") if by_option else last + 1
    return _parted(pieces, chosen, int(cut))[:: 1 if weights[places > last].sum() > 0.5 else -1]


def halves(pieces: Pieces) -> list[Bools]:
    """Two halves of the subsystem with most pieces, or none if each has one."""
    sizes = np.diff(pieces.starts, append=len(pieces))
    chosen = int(sizes.argmax())
    return _parted(pieces, chosen, pieces.starts[chosen] + sizes[chosen] // 2) if sizes[chosen] > 1 else []


def _parted(pieces: Pieces, subsystem: int, cut: int) -> list[Bools]:
    others, upper = pieces.owner != subsystem, np.arange(len(pieces)) >= cut
    return [others | ~upper, others | upper]
