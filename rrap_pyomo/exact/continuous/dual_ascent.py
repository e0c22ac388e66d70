"""Dual ascent in a network, for many choices of options at once. It guides Benders cuts, and no proof rests on it.

A choice's tangent moves part of the way to the unit reliabilities that are best under it. The price of each row that
depends on r moves by a factor in the direction of its excess, and the factor shrinks whenever that direction turns.
"""

import numpy as np

from rrap_pyomo.exact.continuous.pricing import Hint, PricedPieces
from rrap_pyomo.exact.continuous.tangents import Tangent, log_failure, tangents_at
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_of_runs
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Ints, losses_of

_PROBES = 40  # values of r for each option
_STEPS = 16  # of each ascent
_DAMPING = 0.3  # the share of the way that ln q moves in a step
_FIRST_STRIDE = 0.2  # of the logarithm of a price


class DualAscent:
    """Finds good prices for choices of options, starting from those of a search's root.

    Its rows are the root's rows of resources, and one row for the network's tangent.
    """

    def __init__(self, root: PricedPieces, pieces: Pieces, run: Run) -> None:
        self.rows, self.curves, self.run = root.rows, root.rows.curves, run
        sums = len(root.rows.sums)  # the rows before the tangents
        self.prices = np.append(root.prices[:sums], root.prices[sums:].sum())
        self.sides = np.append(root.rows.sides[:sums], root.rows.loss_measure(self.curves.capacity[0]))
        # [subsystem]: its weight in the root's tangents
        self.importance = root.prices[sums:] @ [each.weight * each.down + each.alone for each in root.rows.tangents]
        self.start = log_failure(self.curves.at(*root.point)[0])  # [subsystem]: ln q in the root's solution
        firsts = first_of_runs(pieces.option)
        places = np.linspace(firsts, np.append(firsts[1:], len(pieces)) - 1, _PROBES, axis=1).astype(np.int64)
        self.probes = np.minimum(pieces.exact[:, 1, places], 1e100)  # [column, option, probe]

    def hints(self, choices: Ints) -> list[Hint]:
        """For each of the choices, given as [choice, subsystem], a tangent and prices that bound it well."""
        curves, sums, (count, size) = self.curves, self.rows.sums, choices.shape
        assert curves.system.structure is not None
        values = self.probes[:, choices].reshape(len(self.probes), count, -1)
        owner, log_q = np.repeat(np.arange(size), _PROBES), log_failure(values[0])
        # Only the constraints that depend on r have prices worth moving.
        moves = np.array([column in (0, *curves.formulas) and column != curves.minimised for column in (*sums, 0)])
        prices, strides = np.tile(self.prices[:, None], count), np.full((len(moves), count), _FIRST_STRIDE)
        at = np.tile(self.start, (count, 1))  # [choice, subsystem]: the ln q at which each tangent touches
        for _ in range(_STEPS):
            self.run.check()
            tangents = tangents_at(curves.system.structure, losses_of(np.exp(at), -np.expm1(at)))
            terms = np.concatenate([values[sums], tangents.terms(values[0], owner, log_q)[None]])
            scores = np.einsum("rc,rcp->cp", prices, terms).reshape(count, size, _PROBES)
            picks = scores.argmin(axis=2) + np.arange(size) * _PROBES
            totals = np.take_along_axis(terms, picks[None], axis=2).sum(axis=2)
            totals[-1] += tangents.constant
            keeps_direction = (totals > self.sides[:, None]) == (strides > 0)
            strides *= np.where(keeps_direction, 1.1, -0.6)
            prices[moves] *= np.exp(strides[moves])
            at += _DAMPING * (np.take_along_axis(log_q, picks, axis=1) - at)
        return [Hint((Tangent(*fields),), own) for *fields, own in zip(*tangents, prices.T, strict=True)]
