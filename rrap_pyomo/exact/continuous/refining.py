"""The refinement and branching rules: which pieces to cut finer, and where to split a node in two."""

import numpy as np

from rrap_pyomo.exact.continuous.pricing import PricedPieces
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_of_runs
from rrap_pyomo.reliability.chance import Bools, Floats
from rrap_pyomo.tolerances import LINE_ROUNDING

PARTS = 6  # that a piece is cut into
_CHEAP_PIECES = 200  # see `parts_for`
_MOST_SPLITS = 4000  # in one round
_MISLEADING = 0.3  # of what a row has to spare
_UNPRICED = 1e-6  # the weight of a whole row that has no price, in choosing a branch


def parts_for(chosen: Bools, curves: Curves) -> int:
    """How many parts to cut each chosen piece into. A round costs much the same for 10 new pieces as for 200."""
    fewest = 3 if curves.has_level_lines else PARTS
    return min(max(_CHEAP_PIECES // int(np.count_nonzero(chosen)), fewest), 3 * PARTS)


def shortfalls(priced: PricedPieces) -> Floats:
    """For each subsystem, the most that finer pieces could add to its least score at these prices."""
    with np.errstate(over="ignore"):
        reached = priced.pieces.least(np.einsum("r,rep->ep", priced.prices, priced.exact_terms))
    return np.maximum(reached - priced.least, 0.0)


def loose(priced: PricedPieces, shortfall: Floats, gap: float) -> Bools:
    """[piece]: whether to cut it finer, because its line is well under its curve and its score is near the least."""
    with np.errstate(over="ignore"):
        rounding = LINE_ROUNDING * np.einsum("r,rp->p", priced.prices, np.abs(priced.terms[:, 0]))
    errors, tolerance = priced.errors, 0.1 * min(gap, shortfall.sum()) / len(shortfall) + rounding
    chosen = priced.pieces.divisible & (errors > tolerance) & (priced.reduced < 2 * errors)
    if priced.rows.curves.has_level_lines and gap < min(shortfall.sum(), 0.02 * priced.step):
        # The end of such a proof takes thousands of pieces, so cut only those whose score must rise to close the gap.
        may_stay = 0.8 * (shortfall.sum() - gap) / len(shortfall)
        if (needed := chosen & (priced.reduced < shortfall[priced.pieces.owner] - may_stay)).any():
            return _at_most(needed, priced.reduced)
    return _at_most(chosen & (priced.reduced < 4 * shortfall[priced.pieces.owner] + 0.3 * gap), priced.reduced)


def doubtful(priced: PricedPieces) -> Bools:
    """[piece]: whether to cut it finer when `loose` finds too little.

    These are the pieces that the solution uses, and others that score as well and are as coarse in any row, even
    a row with no price.
    """
    with np.errstate(over="ignore"):
        errors = ((priced.exact_terms - priced.terms) / priced.scales[:, None, None]).max(axis=(0, 1))
    used = priced.support[0]
    chosen = (errors > max(0.3 * errors[used].max(), 1e-10)) & (priced.reduced <= priced.reduced[used].max())
    chosen = _at_most(chosen, -errors)
    chosen[used] = True
    return chosen & priced.pieces.divisible


def is_misled(priced: PricedPieces) -> bool:
    """Whether the solution meets some constraint only because a line lies far under its curve.

    That constraint's price is then too low to guide a branch, so the pieces must be refined first.
    """
    (piece, end, _), sums = priced.support, len(priced.rows.sums)
    with np.errstate(over="ignore"):
        errors = (priced.exact_terms - priced.terms)[:sums, end, piece].max(axis=1)
    allowed = _MISLEADING * priced.scales[:sums] + 1e-9 * priced.rows.sides[:sums]
    return bool((errors > allowed)[~priced.rows.is_objective[:sums]].any())


def _at_most(chosen: Bools, rank: Floats) -> Bools:
    """Keep only the _MOST_SPLITS chosen pieces of lowest rank."""
    at = np.flatnonzero(chosen)
    chosen[at[np.argsort(rank[at], kind="stable")[_MOST_SPLITS:]]] = False
    return chosen


def branches(priced: PricedPieces) -> list[Bools]:
    """Two sets of pieces that differ in one subsystem, with the set that holds more of the solution last.

    The relaxation may mix points of one subsystem, which no design can. The branch is on the subsystem that gains most
    by mixing options or, if none mixes options, by mixing values of r. There is no branch if that subsystem mixes only
    neighbouring pieces, since those have to be cut finer first.
    """
    pieces, (piece, _, share) = priced.pieces, priced.support
    owner = pieces.owner[piece]
    subsystem, by_option = _subsystem_that_gains_most(priced)
    used, weights = piece[owner == subsystem], share[owner == subsystem]
    if used[-1] - used[0] <= 1 and pieces.stretch[used[0]] == pieces.stretch[used[-1]]:
        return []
    places = pieces.option[used] if by_option else used
    middle = float(np.average(places, weights=weights))
    if not by_option:  # lean towards the centre, so that both sides shrink
        middle = (2 * middle + places[0] + places[-1]) / 4
    last_below = min(max(int(middle), places[0]), places[-1] - 1)
    cut = np.searchsorted(pieces.option, last_below, side="right") if by_option else last_below + 1
    below, above = _parted(pieces, subsystem, int(cut))
    return [below, above] if weights[places > last_below].sum() > 0.5 else [above, below]


def _subsystem_that_gains_most(priced: PricedPieces) -> tuple[int, bool]:
    """The subsystem whose mixing of points helps the relaxation most, and whether it mixes options."""
    pieces, (piece, end, share), rows = priced.pieces, priced.support, priced.rows
    owner = pieces.owner[piece]
    firsts = first_of_runs(owner)
    mixes_options = pieces.option[piece[firsts]] != pieces.option[np.maximum.reduceat(piece, firsts)]
    terms = priced.terms[:, end, piece]
    means = np.add.reduceat(terms * share, firsts, axis=1)
    with np.errstate(over="ignore"):
        slight = _UNPRICED * priced.scales[rows.is_objective][0] / priced.scales
        if mixes_options.any():
            spread = np.add.reduceat((priced.prices + slight) @ np.abs(terms - means[:, owner]) * share, firsts)
            return int(np.where(mixes_options, spread, -1.0).argmax()), True
        excess = rows.terms(rows.curves.at(*priced.point), owner[firsts]) - means
        return int((priced.prices @ excess + slight @ np.maximum(excess, 0.0)).argmax()), False


def halves(pieces: Pieces) -> list[Bools]:
    """Two sets of pieces that halve the subsystem with the most pieces. There are none if each has only one."""
    sizes = np.diff(pieces.starts, append=len(pieces))
    chosen = int(sizes.argmax())
    return _parted(pieces, chosen, pieces.starts[chosen] + sizes[chosen] // 2) if sizes[chosen] > 1 else []


def _parted(pieces: Pieces, subsystem: int, cut: int) -> list[Bools]:
    """All the pieces but the subsystem's from `cut` on, and all the pieces but the subsystem's before `cut`."""
    others, upper = pieces.owner != subsystem, np.arange(len(pieces)) >= cut
    return [others | ~upper, others | upper]
